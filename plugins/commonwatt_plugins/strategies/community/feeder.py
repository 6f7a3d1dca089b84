"""Brings plans within the feeder's limits, or says why none can be."""

from __future__ import annotations

import numpy as np

from commonwatt.plugin import Floats, InfeasibleError, SolverError
from commonwatt_plugins.strategies.community import tasks
from commonwatt_plugins.strategies.community.deviations import Deviation
from commonwatt_plugins.strategies.community.members import Members
from commonwatt_plugins.strategies.effort import Effort

_PENALTIES = (1e2, 1e4, 1e6)
"""In typical prices. A low one first, so that the excess goes to the homes that can shed it cheaply."""
_MARGIN = 1e-5


def bring_within_limits(members: Members, effort: Effort) -> None:
    """Homes with valid plans take turns to shed the excess, as far as they can."""
    keys = members.community.keys_for(members.import_kwh, members.export_kwh)
    for penalty in _PENALTIES:
        for home in members.shuffled():
            if not members.excess_kwh().any() or members.run.cancelled:
                return
            Deviation(members, home, keys, selfish=False, penalty=penalty).respond(effort.finishing())


def refuse_if_out_of_reach(members: Members, weights: Floats, effort: Effort) -> None:
    """Raise an error if the homes cannot meet the limits even on average, with these signed weights on the steps."""
    feeder, timeline = members.community.feeder, members.street.timeline
    if feeder is None or not weights.any():
        return
    weights = weights / np.abs(weights).sum()
    least, most = feeder.limits_kwh(timeline)
    allowed = float(weights @ np.where(weights > 0, most, np.where(weights < 0, least, 0.0)))
    flows_kwh, noise_kwh = (
        (members.import_kwh - members.export_kwh) @ weights,
        _MARGIN * (members.typical_kwh + abs(allowed)),
    )
    for home in members.flexible:
        flows_kwh[home] = members.ask(home, tasks.least_flow, weights, effort)
        if flows_kwh.sum() - allowed <= noise_kwh:
            return
    if (short_kwh := float(flows_kwh.sum()) - allowed) > noise_kwh:
        raise out_of_reach(members, weights, short_kwh)


def out_of_reach(members: Members, weights: Floats, short_kwh: float) -> InfeasibleError:
    """The limits must be wider by `short_kwh` in a step. `weights` says in which steps, and by its sign which way."""
    timeline, step = members.street.timeline, int(np.abs(weights).argmax())
    key, verb, mend = (
        ("max_import_kw", "draw", "allow more storage, PV or wider windows")
        if weights[step] > 0
        else ("max_export_kw", "send", "allow more storage, or generation that can be curtailed")
    )
    limit = getattr(members.community.feeder, key)
    return InfeasibleError(
        f"no plan keeps within {limit:g} kW: the homes must {verb} at least "
        f"{limit + short_kwh / timeline.step_hours:.4g} kW together, at or around {timeline.stamp(step)}. "
        f"Raise `{key}`, or {mend}",
        key=("feeder", key),
    )


def not_met(members: Members) -> SolverError:
    """For when nothing is proved either way."""
    breach = members.community.feeder_breach(members.import_kwh, members.export_kwh)
    mend = "Raise --time-limit" if members.interrupted else "Raise the limit, or allow more storage or wider windows"
    return SolverError(f"no plan was found within its limits: in the closest, {breach}. {mend}", key="feeder")
