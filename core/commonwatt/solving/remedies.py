"""Finds the settings of a home that stand between it and a plan, by changing one at a time."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, cast

from pydantic import ValidationError

from commonwatt.errors import Key
from commonwatt.fields.model import Model
from commonwatt.home.household import Household

_FACTORS = (2, 0.5, 10, 0.1, 1000)
_PRECISION = 1e-4
_DIGITS = 3
_SIZES_AND_PRICES = ("existing_", "cost")
"""Words in the keys that say what a home has and pays. To name those would be to advise removing the equipment."""
_OWN_SETTINGS = ("min_self_sufficiency", "max_export_share")


@dataclass(frozen=True)
class Mend:
    key: Key
    advice: str


def mends(household: Household, has_plan: Callable[[Household], bool]) -> Iterator[Mend]:
    """Each setting whose change alone gives a plan. Those that ask too much come first."""
    found: list[tuple[bool, Mend]] = []
    for place, part, with_part in _parts(household):
        for name, field in type(part).model_fields.items():
            value = getattr(part, name)
            if field.is_required() or value == field.default or any(word in name for word in _SIZES_AND_PRICES):
                continue
            if part is household and name not in _OWN_SETTINGS:
                continue
            works = partial(_works, part, name, with_part, has_plan)
            if name not in ("type", "name") and (advice := _advice(value, field.default, works)):
                key = field.alias or name
                label = "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in (*place, key))
                found.append((not advice.startswith("lower"), Mend((*place, key), advice.format(f"`{label[1:]}`"))))
    yield from (mend for _, mend in sorted(found, key=lambda pair: pair[0]))


def _parts(household: Household) -> Iterator[tuple[Key, Model, Callable[[Model], Household]]]:
    def with_part(key: str, part: Model) -> Household:
        return household.model_copy(update={key: part})

    def with_entry(key: str, number: int, part: Model) -> Household:
        others = getattr(household, key)
        return household.model_copy(update={key: (*others[:number], part, *others[number + 1 :])})

    yield (), household, lambda changed: cast(Household, changed)
    for key in ("backup", "battery", "pv", "wind", "inverter", "appliances"):
        if isinstance(given := getattr(household, key), tuple):
            yield from (((key, number), part, partial(with_entry, key, number)) for number, part in enumerate(given))
        elif given is not None:
            yield (key,), given, partial(with_part, key)


def _works(
    part: Model, name: str, with_part: Callable[[Model], Household], has_plan: Callable[[Household], bool], value: Any
) -> bool:
    # The copy keeps the very series that have been read. Validating beside it keeps the advice to what would load.
    changed = part.model_copy(update={name: value})
    fields = type(part).model_fields
    with suppress(ValidationError):
        type(part).model_validate({fields[key].alias or key: getattr(changed, key) for key in changed.model_fields_set})
        return has_plan(with_part(changed))
    return False


def _advice(value: Any, default: Any, works: Callable[[Any], bool]) -> str | None:
    """With `{}` in the key's place."""
    if isinstance(value, bool):
        return f"set {{}} to {str(not value).lower()}" if works(not value) else None
    if not works(default):
        return None
    if isinstance(value, float):
        trials = [default] if isinstance(default, float) else [0.0, *(value * factor for factor in _FACTORS), 1.0]
        if (good := next(filter(works, trials), None)) is not None:
            return f"{'lower' if good < value else 'raise'} {{}} to {_nearest(value, good, works):g}"
    return "leave out {}"


def _nearest(bad: float, good: float, works: Callable[[float], bool]) -> float:
    """The figure of a few digits nearest to `bad` that works."""
    least = _PRECISION * abs(bad or good)
    while abs(good - bad) > least:
        middle = (good + bad) / 2
        good, bad = (middle, bad) if works(middle) else (good, middle)
    if not good:
        return good
    unit = 10.0 ** (math.floor(math.log10(abs(good))) + 1 - _DIGITS)
    rounded = sorted((math.floor(good / unit) * unit, math.ceil(good / unit) * unit), reverse=good < bad)
    return next(filter(works, rounded), good)
