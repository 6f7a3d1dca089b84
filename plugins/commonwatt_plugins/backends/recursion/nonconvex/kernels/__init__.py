"""The loops that are compiled. Levels are shares of the store's capacity, so one tolerance serves every store."""

from commonwatt_plugins.backends.compiled.library import Library
from commonwatt_plugins.backends.recursion.nonconvex.kernels import curves, proof, steps, sweeps

LIBRARY = Library(
    "nonconvex",
    [steps.step_costs, sweeps.sweep_back, sweeps.sweep_forward, proof.bellman_sum],
    [curves, steps, sweeps, proof],
)
