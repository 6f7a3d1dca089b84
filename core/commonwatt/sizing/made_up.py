"""Which inputs were made up, and what the advice becomes if they are wrong."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from commonwatt.errors import CancelledError, InputError, SolverError
from commonwatt.results.result import Result
from commonwatt.sizing.request import SizingRequest

MADE_UP = "Made up: "
"""How the warning begins with which a model says that it made its data up."""


@dataclass(frozen=True)
class Alternative:
    """The best purchase if a made-up input were otherwise."""

    change: str
    pv_kw: float
    battery_kwh: float
    npv: float | None


@dataclass(frozen=True)
class MadeUp:
    """An input that was not measured."""

    input: str
    """`sunshine` or `use`."""
    note: str
    alternatives: list[Alternative]


def made_up_inputs(
    request: SizingRequest,
    result: Result,
    plan_with: Callable[[str, dict[str, Any]], Result],
    warn: Callable[[str], None],
) -> Iterator[MadeUp]:
    """`plan_with` sizes the home again, with these keys changed in its `pv` or `load`."""
    trials: list[tuple[str, str, str, dict[str, float]]] = []
    if request.yearly_yield and request.max_pv_kw and not request.online:
        yields = {"a 10% lower yield": 0.9 * request.yearly_yield, "a 10% higher yield": 1.1 * request.yearly_yield}
        trials.append(("sunshine", "pv", "yearly_yield", yields))
    if request.yearly_kwh:
        shapes = {"less of the use by day": 0.5, "more of the use by day": 1.5}
        trials.append(("use", "load", "daytime_factor", shapes))
    for name, part, key, values in trials:
        alternatives = []
        for change, value in values.items():
            try:
                other = plan_with(part, {key: value}).summary
                if other.stopped_by:
                    raise CancelledError("it was cut short")
            except (CancelledError, InputError, SolverError) as error:
                warn(f"The advice with {change} was left out: {error.faults[0].message}")
                continue
            home = other.households[0]
            alternatives.append(Alternative(change, home.pv_kw, home.battery_kwh, home.npv))
        about = "`yearly_yield`" if part == "pv" else "`yearly_kwh`"
        notes = (note for note in result.summary.warnings if note.startswith(MADE_UP) and about in note)
        note = next(notes, f"the hourly {name}, from {about}.").removeprefix(MADE_UP)
        yield MadeUp(name, note[0].upper() + note[1:], alternatives)
