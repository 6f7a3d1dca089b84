"""A problem that is drawn towards given values."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from commonwatt.algebra.expression import Expression
from commonwatt.algebra.problem import Problem

_PENALTY = 100.0
"""Times the largest cost in the problem, so that no saving is worth a deviation."""


def elastic(problem: Problem, deviations: list[Expression]) -> Problem:
    """The problem with a steep price on each deviation from zero."""
    blocks, targets = [], []
    for deviation in deviations:
        live = np.unique(deviation.rows)
        entries = (deviation.coefficients, (np.searchsorted(live, deviation.rows), deviation.columns))
        blocks.append(sparse.csr_array(entries, shape=(len(live), problem.size)))
        targets.append(-deviation.constant[live])
    target = np.concatenate(targets)
    slack, penalty = sparse.eye_array(len(target)), _PENALTY * (np.abs(problem.cost).max() or 1.0)
    widened = problem.with_variables(np.full(2 * len(target), penalty))
    return widened.with_rows([sparse.vstack(blocks), slack, -slack], target, target)
