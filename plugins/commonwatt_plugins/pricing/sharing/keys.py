"""Sharing keys: reading those that are given, and choosing the best for known meters."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Annotated, Any, Literal, TypeAlias

import numpy as np
from pydantic import BeforeValidator, TypeAdapter, ValidationInfo, WrapValidator

from commonwatt.plugin import Context, Floats, InputError, Ints, Series, suggest
from commonwatt_plugins.pricing.sharing.prices import ratio

_ROUNDING = 1e-6
"""Of each key. Spain's are written with six decimals."""
_SAME_WORTH = 1e-9


def _by_name(keys: Any) -> Any:
    if keys in ("optimise", "optimize"):
        raise ValueError("keys are optimised only under `type: static`, and the word is `optimise`")
    if not isinstance(keys, Mapping):
        raise ValueError("give each member's share by name, such as {bakery: 0.6, school: 0.4}")
    return {str(name): key for name, key in keys.items()}


Keys: TypeAlias = Annotated[dict[str, Series], BeforeValidator(_by_name)]
_KEYS: TypeAdapter[Keys] = TypeAdapter(Keys, config={"defer_build": True})


def _or_optimise(keys: Any, _: Any, info: ValidationInfo) -> Any:
    return keys if keys == "optimise" else _KEYS.validate_python(keys, context=info.context)


KeysOrOptimise: TypeAlias = Annotated[Literal["optimise"] | Keys, WrapValidator(_or_optimise)]


def read_keys(keys: Keys | None, context: Context, equal_keys: Mapping[str, float]) -> Floats:
    """A row for each member, in one column if they never change. A member that is left out has none."""
    if keys is None:
        return np.array(list(equal_keys.values()))[:, None]
    rows = {name: row for row, name in enumerate(equal_keys)}
    is_constant = all(isinstance(key, float) for key in keys.values())
    values = np.zeros((len(rows), 1 if is_constant else context.timeline.steps))
    for name, key in keys.items():
        if name not in rows:
            raise InputError(f"no household is named '{name}'. {suggest(name, rows)}", key=("keys", name))
        values[rows[name]] = key if isinstance(key, float) else context.series(key, "level", ("keys", name))
        if (least := values[rows[name]].min()) < 0:
            raise InputError(f"a key is a share from 0 to 1, not {least:g}", key=("keys", name))
    total = values.sum(axis=0)
    step = int(np.abs(total - 1).argmax())
    if abs(total[step] - 1) > _ROUNDING * len(rows):
        when = "" if is_constant else f" at {context.timeline.stamp(step)}"
        mend = "Write per cent as a share, such as 0.25" if abs(total[step] - 100) < 1 else "Mend the shares"
        if total[step] < 1 and (absent := [name for name in rows if name not in keys and equal_keys[name]]):
            mend += f", or give one to {', '.join(map(repr, absent[:5]))}"
        raise InputError(f"the keys sum to {total[step]:.7g}{when}, and must sum to 1. {mend}", key="keys")
    return np.asarray(values / total)


def best_keys(import_kwh: Floats, exported_kwh: Floats, worth: Floats, period: Ints) -> Floats:
    """The keys, by member and period, under which the allocated energy is worth most. `period` numbers the steps.

    A member's key earns less with each step whose import it already covers. So the whole key is handed out in
    slices, the best first. That is exact as long as no shared kWh loses money.
    """
    members, periods = len(import_kwh), int(period[-1]) + 1
    place = np.arange(len(period)) - np.searchsorted(period, period)
    covers, earns = np.zeros((2, periods, members, int(place.max()) + 1))
    covers[period, :, place] = np.minimum(ratio(import_kwh, exported_kwh), 1).T
    earns[period, :, place] = (worth * exported_kwh * (import_kwh > 0)).T
    order = np.argsort(covers, axis=2)
    widths = np.diff(np.take_along_axis(covers, order, 2), axis=2, prepend=0)
    rates = np.cumsum(np.take_along_axis(earns, order, 2)[..., ::-1], axis=2)[..., ::-1]
    # Steps that lose money can make a slice earn more than an earlier one, without which it cannot be had.
    rates = np.minimum.accumulate(np.where(widths > 0, rates, np.inf), axis=2)
    rates, widths = np.where(widths > 0, rates, 0).clip(0).reshape(periods, -1), widths.reshape(periods, -1)
    ranked = np.argsort(-rates, axis=1)
    is_beyond = np.cumsum(np.take_along_axis(widths, ranked, 1), axis=1) >= 1
    last = np.where(is_beyond, np.take_along_axis(rates, ranked, 1), 0).max(axis=1, keepdims=True)
    # Slices that earn the same share what is left, so that the order of the members changes nothing.
    is_tied = np.abs(rates - last) <= _SAME_WORTH * last
    whole, tied = widths * ((rates > last) & ~is_tied), widths * (is_tied & (last > 0))
    part = ratio(1 - whole.sum(axis=1, keepdims=True), tied.sum(axis=1, keepdims=True))
    keys = (whole + part * tied).reshape(periods, members, -1).sum(axis=2).T
    keys[:, keys.sum(axis=0) == 0] = 1  # nothing can be shared then
    return np.asarray(keys / keys.sum(axis=0))
