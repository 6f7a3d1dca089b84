"""Imported by the process from which runs are forked, so that no run pays for imports. It never sees an upload."""

import gc
import importlib
from contextlib import suppress

from commonwatt.planning.planner import plan
from commonwatt.planning.workers.tuning import tune_process
from commonwatt.report.plan_page import plan_html
from commonwatt.scenario.loading import load_scenario

_ONE_DAY = {
    "horizon": {"start": "2025-01-01", "days": 1},
    "pricing": {"type": "time_of_use", "price": 1},
    "households": [{"name": "home", "load": 1}],
}

tune_process()
# A run meets any such fault again, and reports it.
with suppress(Exception):
    for module in ("commonwatt.web.jobs", "pandas", "pvlib", "demandlib.bdew"):
        importlib.import_module(module)
    plan_html(plan(load_scenario(_ONE_DAY), workers=0))
gc.freeze()
