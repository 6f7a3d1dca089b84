"""Plans a scenario again for each value of some of its keys."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import Any, Unpack

from commonwatt.errors import InfeasibleError, InputError, UnboundedError
from commonwatt.planning.options import PlanKeywords
from commonwatt.registry import PluginManager
from commonwatt.results.study import Study
from commonwatt.results.wording import money
from commonwatt.scenario.loading import load_scenario
from commonwatt.scenario.model import Scenario
from commonwatt.scenario.saving import as_document
from commonwatt.studies.runs import Runs, proof

_PART = re.compile(r"\[([^\]]*)\]|([^.\[\]]+)")
_NOTHING = 0.005


def sweep(
    scenario: Scenario,
    keys: str | Sequence[str],
    values: Sequence[Any],
    strategy: str = "pareto",
    **options: Unpack[PlanKeywords],
) -> Study:
    """Set the keys to each value in turn, and plan.

    A key is written `pricing.alpha`, `households[0].pv.cost_per_kw`, `households[Elm].pv.max_kw`, or with `[*]` for
    every entry that has it.
    """
    keys, values = [keys] if isinstance(keys, str) else list(keys), as_document(list(map(_plain, values)))
    if not (keys and values):
        raise InputError("a sweep needs at least one key and one value")
    # A wrong value is refused before any time is spent.
    variants = [with_value(scenario, keys, value, options.get("plugins")) for value in values]
    runs, rows, homes = Runs(scenario, options), [], []
    for value, variant in zip(values, variants, strict=True):
        try:
            result = runs.plan_unless_cancelled(strategy, variant)
        except (InfeasibleError, UnboundedError) as error:
            runs.warnings[f"At {value} there is no plan: {error}"] = None
            figures = dict.fromkeys(("total_cost", "pv_bought_kw", "battery_bought_kwh", "peak_kw"))
            status = "infeasible" if isinstance(error, InfeasibleError) else "unbounded"
            rows.append({"value": value, **figures, "status": status, "gap": None})
            continue
        if result is not None:
            bought = {
                column: float(result.households[column].sum()) for column in ("pv_bought_kw", "battery_bought_kwh")
            }
            rows.append(
                {
                    "value": value,
                    "total_cost": result.total_cost,
                    **bought,
                    "peak_kw": result.summary.peak_kw,
                    **proof(result),
                }
            )
            homes += [
                {"value": value, "household": home.name, **home.model_dump(include={"pv_kw", "battery_kwh", "cost"})}
                for home in result.summary.households
            ]
    findings = list(_findings(rows, " and ".join(keys), scenario.currency))
    return runs.study("sweep", findings, {"sweep": rows, "households": homes}, {"keys": keys, "strategy": strategy})


def with_value(scenario: Scenario, keys: Sequence[str], value: Any, plugins: PluginManager | None = None) -> Scenario:
    document = as_document(scenario)
    for key in keys:
        *parents, leaf = [bracketed or word for bracketed, word in _PART.findall(key)] or [""]
        sections = [document]
        for part in parents:
            sections = [section[place] for section in sections for place in _places(section, part)]
        places = [(section, place) for section in sections for place in _places(section, leaf)]
        # A key that is left at its default is not in the document yet.
        places = places or [(section, leaf) for section in sections if isinstance(section, dict)]
        if not places:
            raise InputError(f"the scenario has nothing at '{key}'. Write it like households[0].pv.cost_per_kw")
        for section, place in places:
            section[place] = value
    return load_scenario(document, plugins=plugins)


def _plain(value: Any) -> Any:
    return value.item() if hasattr(value, "item") else value


def _places(section: Any, part: str) -> list[Any]:
    if isinstance(section, dict):
        return [part] if part in section else []
    if not isinstance(section, list):
        return []
    if part == "*" or part.isdigit():
        return [place for place in range(len(section)) if part in ("*", str(place))]
    return [place for place, entry in enumerate(section) if isinstance(entry, dict) and entry.get("name") == part]


def _findings(rows: list[dict[str, Any]], keys: str, currency: str) -> Iterator[str]:
    planned = [row for row in rows if row["total_cost"] is not None]
    if not planned:
        yield f"No value of {keys} has a plan."
        return
    first, last = planned[0], planned[-1]
    yield (
        f"As {keys} goes from {first['value']} to {last['value']}, the total cost goes from "
        f"{money(first['total_cost'], currency)} to {money(last['total_cost'], currency)}."
    )
    for column, what, unit in (("pv_bought_kw", "PV", "kW"), ("battery_bought_kwh", "Battery", "kWh")):
        if any(row[column] >= _NOTHING for row in planned):
            none = [str(row["value"]) for row in planned if row[column] < _NOTHING]
            ending = f" None is bought at {', '.join(none)}." if none else ""
            yield f"{what} bought goes from {first[column]:,.2f} to {last[column]:,.2f} {unit}.{ending}"
