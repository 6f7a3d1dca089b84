"""The loops that are compiled. All but the passes treat each step alone and without branches, so they vectorise."""

from commonwatt_plugins.backends.recursion.convex.kernels import appraisal, lowest, merit, passes, records, thresholds
from commonwatt_plugins.compiled.library import Library

LIBRARY = Library(
    "convex",
    kernels=(passes.dispatch, appraisal.appraise, lowest.find_lowest),
    modules=(appraisal, lowest, merit, passes, records, thresholds),
    # Every loop ends by a count, so a NaN spoils only figures, which the caller checks.
    fastmath=("nnan", "nsz"),
)
