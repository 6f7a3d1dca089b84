"""Homes that respond at once must not undo each other's moves."""

import numpy as np
import pytest

from commonwatt_plugins.strategies.coordination.batches import crowding


@pytest.mark.parametrize("weights", [[1, 1], [0.3] * 4, [0.1, 0.9], [1, 0.5, 0.7, 0.02]])
def test_crowding_is_the_worst_ratio_of_a_joint_moves_cost_to_that_of_its_parts(weights):
    root = np.sqrt(weights)
    joint = np.outer(root, 1 / root)
    assert crowding(np.array(weights)) == pytest.approx(np.linalg.eigvalsh((joint + joint.T) / 2).max())
