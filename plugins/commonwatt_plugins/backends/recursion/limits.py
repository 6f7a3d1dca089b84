"""Turns rows that keep to one step into limits on single quantities."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from commonwatt.plugin import Floats
from commonwatt_plugins.backends.recursion.description import Affine, Block, Limit, Quantity, Rows, compact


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
    quantities: Mapping[int, Quantity], blocks: Sequence[StepRows]
) -> tuple[dict[int, Quantity], tuple[Block, ...]]:
    """The quantities with the limits that these rows imply, and the rows that say more than those limits do."""
    limited = dict(quantities)
    # A row with several quantities draws on the limits of each, so it comes later.
    for rows in sorted(blocks, key=lambda rows: len(rows.quantities)):
        known = dict(limited)
        for inequality in _inequalities(rows):
            for key in inequality.terms:
                found = tuple(_limits_on(key, inequality, known))
                limited[key] = replace(limited[key], limits=limited[key].limits + found)
    return limited, tuple(rows.block for rows in blocks if len(rows.quantities) > 1)


def _inequalities(rows: StepRows) -> Iterator[_Inequality]:
    for sign, side in ((1.0, rows.upper), (-1.0, rows.lower)):
        if np.isfinite(side).any():
            room = Affine(sign * side, tuple((size, -sign * values) for size, values in rows.sizes.items()))
            terms = {key: sign * values for key, values in rows.quantities.items()}
            yield _Inequality(terms, room, (Rows(rows.block, np.broadcast_to(sign, len(side))),))


def _limits_on(key: int, inequality: _Inequality, quantities: Mapping[int, Quantity]) -> Iterator[Limit]:
    """What is left for one quantity when all the others take the least room."""
    room, sources = inequality.room, inequality.sources
    for other, coefficients in inequality.terms.items():
        if other != key:
            for is_upper in (False, True):
                share = np.minimum(coefficients, 0) if is_upper else np.maximum(coefficients, 0)
                if share.any():
                    end = _end(quantities[other], is_upper)
                    room = _sum(room, _scaled(end.value, -share, 0.0))
                    sources += tuple(Rows(rows.block, -share * rows.factor) for rows in end.sources)
    own = inequality.terms[key]
    for is_upper, chosen in ((True, own > 0), (False, own < 0)):
        if (chosen := chosen & np.isfinite(room.constant)).any():
            inverse = np.divide(1, own, out=np.zeros(len(own)), where=chosen)
            value = _scaled(room, inverse, np.inf if is_upper else -np.inf)
            bound = quantities[key].upper if is_upper else quantities[key].lower
            if value.per_size or (value.constant < bound if is_upper else value.constant > bound).any():
                yield Limit(is_upper, value, tuple(Rows(r.block, compact(inverse * r.factor)) for r in sources))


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
    constant = np.multiply(value.constant, factor, out=np.full(len(factor), where_zero), where=factor != 0)
    per_size = ((size, coefficients * factor) for size, coefficients in value.per_size)
    return Affine(compact(constant), tuple((size, compact(values)) for size, values in per_size if values.any()))


def _sum(first: Affine, second: Affine) -> Affine:
    return Affine(first.constant + second.constant, first.per_size + second.per_size)
