"""Questions that take several plans to answer. Further keywords go to `plan`, and a time limit is for each plan."""

from commonwatt.results.study import Study
from commonwatt.studies.comparing import compare
from commonwatt.studies.fronts import front, peak_front
from commonwatt.studies.splitting.splits import split
from commonwatt.studies.sweeping import sweep
from commonwatt.studies.verifying import verify

__all__ = ["Study", "compare", "front", "peak_front", "split", "sweep", "verify"]
