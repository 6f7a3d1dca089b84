"""What the interior-point backends share."""

from __future__ import annotations

import numpy as np

from commonwatt.plugin import Problem


def continuous_refusal(problem: Problem) -> str | None:
    if problem.has_integers:
        return "it cannot treat integer variables"
    return None if problem.is_convex else "it cannot treat a non-convex objective"


def objective_scale(problem: Problem) -> float:
    """A typical coefficient. Dividing by it makes a solver's tolerances independent of the currency."""
    sizes = np.abs(problem.cost) + np.abs(problem.curvature)
    return float(sizes[sizes > 0].mean()) if sizes.any() else 1.0
