"""How figures and proofs are put into words, the same in the terminal and in the report."""

from __future__ import annotations

import datetime as dt
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from commonwatt.fields.model import Model
    from commonwatt.results.summary import Summary
    from commonwatt.scenario.model import Scenario

_MOST_WORDS = 3


def percent_at_most(share: float) -> str:
    """A share as a percentage of two digits, rounded up so that it stays a true upper limit."""
    percent = max(100 * share, 1e-5)
    digits = max(1 - math.floor(math.log10(percent)), 0)
    rounded = f"{math.ceil(percent * 10**digits - 1e-9) / 10**digits:.{digits}f}"
    return f"{rounded.rstrip('0').rstrip('.') if digits else rounded}%"


def certainty(summary: Summary) -> str:
    """How sure the answer is."""
    if replayed := summary.details.get("replay"):
        return _replayed(summary, replayed)
    cut = {"time_limit": " The time limit cut the run short.", "cancel": " The run was cancelled.", None: ""}
    if summary.nash_gap is not None:
        proof = f"no home can save more than {percent_at_most(summary.nash_gap)} by changing its plan alone"
    elif summary.gap is not None:
        proof = f"no plan is more than {percent_at_most(summary.gap)} cheaper"
        if summary.strategy == "pareto-peak":
            proof += ", counting the price on the peak"
        elif is_weighted(summary):
            proof += ", by these weights"
    elif (estimate := summary.details.get("estimated_nash_gap")) is not None:
        proof = f"by an estimate, no home can save more than {percent_at_most(estimate)} by changing its plan alone"
    else:
        proof = "how far it is from the best is not known"
    lead = {
        "optimal": "Proven optimal:",
        "equilibrium": "Proven equilibrium:",
        "feasible": "A valid plan, but the proof fell short:",
        "not_converged": "A valid plan, but the iteration did not converge:",
    }
    return f"{lead[summary.status]} {proof}.{cut[summary.stopped_by]}"


def _replayed(summary: Summary, replayed: Mapping[str, Any]) -> str:
    text = f"Replayed under {replayed['controller']}, which does not know the future. Each home keeps to its limits."
    if replayed.get("ideal_cost") is None:
        return text
    ideal, before = f"the plan costs {money(replayed['ideal_cost'], summary.currency)}", summary.total_cost_before
    if before is not None and (replayed["ideal_saving"] or 0) >= 0.005:
        saving, best = (
            money(each, summary.currency) for each in (before - summary.total_cost, replayed["ideal_saving"])
        )
        ideal += f" and saves {best}, against {saving} here"
    return f"{text} With perfect foresight {ideal}."


def is_weighted(summary: Summary) -> bool:
    """Whether some homes' costs counted for more than others'."""
    return summary.strategy == "pareto" and len(set(summary.settings.get("weights") or [])) > 1


def money(amount: float, currency: str) -> str:
    """An amount with its currency. Large ones lose their decimals."""
    return f"{amount:z,.{money_decimals(amount)}f} {currency}".rstrip()


def money_decimals(amount: float) -> int:
    return 0 if abs(amount) >= 100 else 2


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def last_day(end: str | None) -> str:
    """Readings that end at midnight hold nothing of the day that then begins."""
    return str((dt.datetime.fromisoformat(end) - dt.timedelta(seconds=1)).date()) if end else ""


def size_label(key: str) -> tuple[str, str]:
    """The equipment and the unit of a key of `HouseholdSummary.sizes`."""
    *words, unit = key.split("_")
    return " ".join(words), {"kw": "kW", "kwh": "kWh"}[unit]


def inputs(scenario: Scenario) -> dict[str, str]:
    """The tariff's and the equipment's settings over all homes, in the scenario's own keys."""
    homes = scenario.households
    described = {
        "Tariff": _settings(home.pricing or scenario.pricing for home in homes),
        "Sharing": _settings(filter(None, [scenario.sharing])),
        "Feeder": _settings(filter(None, [scenario.feeder])),
        "PV": _settings(home.pv for home in homes if home.pv is not None),
        "Battery": _settings(battery for home in homes for battery in home.batteries),
        "Wind": _settings(home.wind for home in homes if home.wind is not None),
        "Inverter": _settings(home.inverter for home in homes if home.inverter is not None),
        "Backup": _settings(home.backup for home in homes if home.backup is not None),
    }
    return {part: text for part, text in described.items() if text}


def _settings(models: Iterable[Model]) -> str:
    seen: dict[str, dict[float | str, None]] = defaultdict(dict)
    for model in {id(model): model for model in models}.values():
        for name, field in type(model).model_fields.items():
            value = getattr(model, name)
            if isinstance(value, bool):
                value = str(value).lower()
            elif isinstance(value, tuple):
                value = f"{len(value)} given" if value else None
            elif value is not None and not isinstance(value, int | float | str):
                value = "given in detail"
            if value is not None:
                seen[field.alias or name][value] = None
    return "; ".join(f"{key}: {_spread(list(values))}" for key, values in seen.items() if list(values) != [0])


def _spread(values: list[float | str]) -> str:
    numbers = sorted(value for value in values if not isinstance(value, str))
    words = [value for value in values if isinstance(value, str)]
    span = [" to ".join(dict.fromkeys(f"{number:,.6g}" for number in (numbers[0], numbers[-1])))] if numbers else []
    return " or ".join([*span, *words[:_MOST_WORDS], *(["others"] if len(words) > _MOST_WORDS else [])])
