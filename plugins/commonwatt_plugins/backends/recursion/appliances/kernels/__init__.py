"""The loops over the jobs that are compiled. Only a street with appliances loads them."""

from commonwatt_plugins.backends.recursion.appliances.kernels import accounts, placing, records
from commonwatt_plugins.backends.recursion.convex.kernels import records as convex_records
from commonwatt_plugins.compiled.library import Library

LIBRARY = Library(
    "appliances",
    kernels=(accounts.fit_totals, accounts.add_up, accounts.find_least_cost, placing.place),
    modules=(accounts, placing, records, convex_records),
    # Every loop ends by a count, so a NaN spoils only figures, which the caller checks.
    fastmath=("nnan", "nsz"),
)
