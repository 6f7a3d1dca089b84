"""Keeps enough stored for a critical load to survive an outage, whenever it starts."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from commonwatt.algebra.expression import Expression
from commonwatt.arrays import Floats
from commonwatt.errors import InfeasibleError, InputError
from commonwatt.fields.model import Model, Positive, Share
from commonwatt.home.connection import PowerLimit
from commonwatt.home.equipment import Ratings, Storage

if TYPE_CHECKING:
    from commonwatt.fields.series import Series
    from commonwatt.home.construction import Home
    from commonwatt.home.context import Context

_ROUNDING_KWH = 1e-9


class Backup(Model):
    """The load that matters in a power cut, and for how long it must be served."""

    hours: Annotated[Positive, Field(le=720)] | None = None
    """It must survive an outage of this length from any start. The default requires nothing."""
    load: PowerLimit | None = None
    """The critical load in kW. Give this or `share`."""
    share: Share | None = None
    """The critical share of the home's `load`, without its appliances. The default is all of it."""
    with_generation: bool = True
    """Whether PV and wind keep running without the grid."""

    @model_validator(mode="after")
    def _has_one_load(self) -> Self:
        if self.load is not None and self.share is not None:
            raise ValueError("`load` and `share` both say what is critical. Keep one")
        return self

    def critical_kwh(self, context: Context, home_load: Series | None) -> Floats:
        """The critical load in each step."""
        if self.load is not None:
            return context.plain_series(self.load, "power", "load") * context.timeline.step_hours
        if home_load is None:
            raise InputError("the home has no `load` to take a share of. Give the critical load here", key="load")
        return (
            context.series(home_load, "power") * (1 if self.share is None else self.share) * context.timeline.step_hours
        )


def require_survival(home: Home, hours: float, lacking_kwh: Expression, stores: Sequence[Storage]) -> None:
    """`lacking_kwh` is the critical load less what can be generated. An outage wraps round the horizon's end."""
    steps = math.ceil(hours / home.timeline.step_hours - 1e-9) or 1
    if not stores:
        require_within(home, lacking_kwh, Expression.of(0.0), "a home without a battery can supply")
    for store in stores:
        if store.ratings is None:
            raise InputError(
                "this type of storage does not state its ratings, so it cannot be counted on. Use `battery`"
            )
        own = lacking_kwh if store is stores[-1] else home.variable("share of the load", lower=-np.inf)
        lacking_kwh -= own
        for most in store.ratings.max_discharge_kwh:
            require_within(home, own, most, "the battery can discharge")
        spare = store.stored_kwh.previous() - store.ratings.floor_kwh
        for needed in _needs(home, _drain(home, own, store.ratings), store.ratings.retention, steps):
            home.constrain("reserve", spare >= needed)


def require_within(home: Home, amount_kwh: Expression, most_kwh: Expression, what: str) -> None:
    excess, hours = amount_kwh - most_kwh, home.timeline.step_hours
    live = np.bincount(excess.rows, minlength=len(excess)) > 0
    step = int(np.where(live, -np.inf, excess.constant).argmax())
    if not live[step] and excess.constant[step] > _ROUNDING_KWH:
        raise InfeasibleError(
            f"an outage at {home.timeline.stamp(step)} needs {amount_kwh.constant[step] / hours:.4g} kW, and {what} "
            f"{most_kwh.constant[0] / hours:.4g} kW. Lower the critical load, or let the home have more"
        )
    if amount_kwh.is_constant and live.any():
        home.constrain("power", most_kwh >= amount_kwh.constant.max())
    elif live.any():
        home.constrain("power", excess[live] <= 0)


def _drain(home: Home, load_kwh: Expression, ratings: Ratings) -> Expression:
    """What leaves the store in each step of an outage. It is negative where a surplus recharges it."""
    least = [load_kwh / ratings.discharge_efficiency]
    if not load_kwh.is_constant or load_kwh.constant.min() < 0:
        charged = (load_kwh, *(-most for most in ratings.max_charge_kwh))
        least += [ratings.charge_efficiency * each.broadcast(len(load_kwh)) for each in charged]
    if all(each.is_constant for each in least):
        return Expression.of(np.max([each.constant for each in least], axis=0))
    drain = home.variable("drain", lower=-np.inf)
    for each in least:
        home.constrain("drain", drain >= each)
    return drain


def _needs(home: Home, drain: Expression, retention: float, steps: int) -> list[Expression]:
    """Limits whose largest is what must be stored before each step: the deepest that an outage from there draws.

    That the store may fill up on the way needs no rule, since another outage starts there.
    """
    if drain.is_constant:
        needed = np.zeros(len(drain))
        for _ in range(steps):
            needed = np.maximum(drain.constant + np.roll(needed, -1), 0) / retention
        return [Expression.of(needed)]
    # Time is cut into spans as long as an outage, so each outage is the tail of one and the head of the next. With
    # running sums and maxima within the spans, the problem's size does not grow with the outage's length.
    index, starts = np.arange(len(drain) + steps - 1), np.arange(len(drain))
    place, drawn = index % steps, drain[index % len(drain)]
    follows, goes_on = place > 0, (place < steps - 1) & (index < index[-1])
    before, after = np.maximum(index - 1, 0), np.minimum(index + 1, index[-1])
    tail, head = (home.variable(name, len(index), lower=-np.inf) for name in ("tail", "head"))
    deepest_in_tail, deepest_in_head = (home.variable(f"deepest in {name}", len(index)) for name in ("tail", "head"))
    for rest in (tail, deepest_in_tail):
        home.constrain("tail", retention * rest >= drawn + rest[after] * goes_on)
    home.constrain("head", head >= head[before] * follows + drawn / retention ** (place + 1.0))
    home.constrain("deepest in head", deepest_in_head >= head)
    home.constrain("deepest in head", deepest_in_head >= deepest_in_head[before] * follows)
    weight = (follows / retention ** (steps - place))[starts]
    return [deepest_in_tail[starts], tail[starts] + deepest_in_head[starts + steps - 1] * weight]
