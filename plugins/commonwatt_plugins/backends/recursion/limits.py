"""Turns rows that keep to one step into limits on single quantities."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from commonwatt.plugin import Floats
from commonwatt_plugins.backends.recursion.description import (
    Affine,
    Block,
    Limit,
    Quantity,
    Rows,
    SharedLimit,
    constant,
    distinct,
    in_full,
    product,
)


@dataclass(frozen=True, eq=False)
class StepRows:
    """`lower <= sum(coefficient * quantity) + sum(coefficient * size) <= upper`, in each step."""

    block: Block
    quantities: Mapping[int, Floats]
    sizes: Mapping[int, Floats]
    lower: Floats
    upper: Floats


@dataclass(frozen=True, eq=False)
class _Inequality:
    """`sum(coefficient * quantity) <= room`, and the rows that add up to it."""

    terms: Mapping[int, Floats]
    room: Affine
    sources: tuple[Rows, ...]


def with_limits(
    quantities: Mapping[int, Quantity], blocks: Sequence[StepRows], meter: Rows, demand: Affine | None
) -> tuple[dict[int, Quantity], list[SharedLimit]]:
    """The quantities with the limits that these rows imply, and the rows that say more than those limits do.

    The latter name quantities by their keys. The demand is None where appliances move it.
    """
    limited, shared = dict(quantities), []
    # A row with several quantities draws on the limits of each, so it comes later.
    for rows in sorted(blocks, key=lambda rows: len(rows.quantities)):
        known = dict(limited)
        for inequality in _inequalities(rows):
            if len(inequality.terms) > 1:
                shared.append(SharedLimit(tuple(inequality.terms.items()), inequality.room))
            implied = {key: tuple(_limits_on(key, inequality, known)) for key in inequality.terms}
            on_meter = (demand and _through_meter(inequality, known, meter, demand)) or {}
            for key, found in (on_meter or implied).items():
                is_taken = limited[key].is_taken_for_meter or len(on_meter) == 2
                limited[key] = replace(limited[key], limits=limited[key].limits + found, is_taken_for_meter=is_taken)
    return limited, shared


def _inequalities(rows: StepRows) -> Iterator[_Inequality]:
    for sign, side in ((1.0, rows.upper), (-1.0, rows.lower)):
        if np.isfinite(distinct(side)).any():
            room = Affine(
                _times(sign, side), tuple((size, _times(-sign, values)) for size, values in rows.sizes.items())
            )
            terms = {key: _times(sign, values) for key, values in rows.quantities.items()}
            yield _Inequality(terms, room, (Rows(rows.block, constant(sign, len(side))),))


def _times(sign: float, values: Floats) -> Floats:
    return values if sign > 0 else in_full(-distinct(values), len(values))


def _limits_on(key: int, inequality: _Inequality, quantities: Mapping[int, Quantity]) -> Iterator[Limit]:
    """What is left for one quantity when all the others take the least room."""
    room, sources, steps = inequality.room, inequality.sources, len(inequality.room.constant)
    for other, coefficients in inequality.terms.items():
        if other != key:
            for is_upper in (False, True):
                share = (np.minimum if is_upper else np.maximum)(distinct(coefficients), 0)
                if share.any():
                    end, freed = _end(quantities[other], is_upper), in_full(-share, steps)
                    room = _sum(room, _scaled(end.value, freed, 0.0))
                    sources += tuple(Rows(rows.block, product(freed, rows.factor)) for rows in end.sources)
    own = distinct(inequality.terms[key])
    for is_upper, chosen in ((True, own > 0), (False, own < 0)):
        if (chosen := chosen & np.isfinite(distinct(room.constant))).any():
            inverse = in_full(np.divide(1, own, out=np.zeros(len(chosen)), where=chosen), steps)
            value = _scaled(room, inverse, np.inf if is_upper else -np.inf)
            bound = quantities[key].upper if is_upper else quantities[key].lower
            if value.per_size or (value.constant < bound if is_upper else value.constant > bound).any():
                yield Limit(is_upper, value, tuple(Rows(r.block, product(inverse, r.factor)) for r in sources))


def _through_meter(
    inequality: _Inequality, quantities: Mapping[int, Quantity], meter: Rows, demand: Affine
) -> dict[int, tuple[Limit, ...]] | None:
    """A limit on all that is behind the meter, such as an inverter's, is one on the net flow through it."""
    if len(terms := inequality.terms) < 2:
        return None
    grid = {key: flow for key, flow in quantities.items() if key not in terms and distinct(flow.on_meter).any()}
    if len(grid) not in (1, 2) or any(distinct(flow.on_store).any() for flow in grid.values()):
        return None
    factor = np.zeros(len(demand.constant))
    for key, coefficients in terms.items():
        np.divide(coefficients, quantities[key].on_meter, out=factor, where=quantities[key].on_meter != 0)
    room = _sum(inequality.room, _scaled(demand, -factor, 0.0))
    if any((coefficients != factor * quantities[key].on_meter).any() for key, coefficients in terms.items()):
        return None
    if any(np.any(sum(part for other, part in room.per_size if other == size)) for size, _ in room.per_size):
        return None
    owns = [-factor * flow.on_meter for flow in grid.values()]
    if any(flow.lower.any() for flow in grid.values()) or (len(owns) == 2 and (owns[0] * owns[1] > 0).any()):
        return None
    sources, limits = (*inequality.sources, Rows(meter.block, -factor * meter.factor)), {}
    for key, own in zip(grid, owns, strict=True):
        found = []
        # The meter runs one way at a time: room limits one of its flows, and a lack of it forces the other.
        for is_upper, chosen in ((True, (own > 0) & (room.constant >= 0)), (False, (own < 0) & (room.constant < 0))):
            inverse = np.divide(1, own, out=np.zeros(len(own)), where=chosen & np.isfinite(room.constant))
            value = _scaled(Affine(room.constant), inverse, np.inf if is_upper else -np.inf).constant
            value = np.where(is_upper & (own > 0) & (room.constant < 0), 0.0, value)
            if np.isfinite(value).any():
                found.append(Limit(is_upper, Affine(value), tuple(Rows(r.block, inverse * r.factor) for r in sources)))
        limits[key] = tuple(found)
    return limits


def _end(quantity: Quantity, is_upper: bool) -> Limit:
    """The quantity's own bound where it has one, and elsewhere its first limit."""
    bound = quantity.upper if is_upper else quantity.lower
    limit = next((limit for limit in quantity.limits if limit.is_upper == is_upper), None)
    if limit is None or (has_bound := np.isfinite(bound)).all():
        return Limit(is_upper, Affine(bound), ())
    value = _scaled(limit.value, 1.0 - has_bound, 0.0)
    sources = tuple(Rows(rows.block, rows.factor * ~has_bound) for rows in limit.sources)
    return Limit(is_upper, replace(value, constant=np.where(has_bound, bound, value.constant)), sources)


def _scaled(value: Affine, factor: Floats, where_zero: float) -> Affine:
    own, times = distinct(value.constant), distinct(factor)
    constant = np.multiply(own, times, out=np.full(max(len(own), len(times)), where_zero), where=times != 0)
    per_size = ((size, product(coefficients, factor)) for size, coefficients in value.per_size)
    return Affine(in_full(constant, len(factor)), tuple(entry for entry in per_size if distinct(entry[1]).any()))


def _sum(first: Affine, second: Affine) -> Affine:
    constant = in_full(distinct(first.constant) + distinct(second.constant), len(first.constant))
    return Affine(constant, first.per_size + second.per_size)
