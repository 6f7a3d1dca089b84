"""The loops that are compiled. Levels are shares of the store's capacity, so one tolerance serves every store."""

from commonwatt_plugins.backends.recursion.nonconvex.kernels import curves, passes, proof, steps
from commonwatt_plugins.compiled.library import Library

LIBRARY = Library(
    "nonconvex",
    [steps.step_costs, passes.sweep_back, passes.sweep_forward, proof.bellman_sum],
    [curves, steps, passes, proof],
)
