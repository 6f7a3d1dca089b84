"""The paper's figures, from our own runs."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from commonwatt.studies.paper.experiments import PAIRS, Experiments, owned_cost

_HOURS = np.arange(73)
_COST = "Expense (cents)"


def draw(found: Experiments) -> Iterator[tuple[str, Figure]]:
    for number, drawing in enumerate((_prices, _load, _first_home, _convergence, _game_load, _fronts), start=3):
        figure = Figure(figsize=(10, 7 if drawing is _fronts else 3.6), layout="constrained")
        drawing(figure, found)
        for axes in figure.axes:
            axes.grid(alpha=0.25)
            axes.legend(fontsize=8, framealpha=0.6)
        yield f"figure-{number}", figure


def _prices(figure: Figure, found: Experiments) -> None:
    sizes, costs = figure.subplots(1, 2)
    homes = found.prices.tables["households"]
    first = homes[homes["household"] == "HLM1"]
    sizes.plot(first["value"], first["pv_kw"], "o-", label="PV (kW)")
    sizes.plot(first["value"], first["battery_kwh"], "s-", label="Battery (kWh)")
    expenses = homes.pivot_table(index="value", columns="household", values="cost")
    expenses["HLM2"] += owned_cost(expenses.index.to_numpy())
    for name, expense in expenses.assign(Mean=expenses.mean(axis=1)).items():
        costs.plot(expense, "o-", label=name)
    sizes.set(title="3a. What HLM1 buys", xlabel="Price of a kW or kWh (cents)")
    costs.set(title="3b. Expenses, with HLM2's equipment", xlabel="Price of a kW or kWh (cents)", ylabel=_COST)


def _load(figure: Figure, found: Experiments) -> None:
    panels = (("price", "4a. Price", "cents per kWh"), ("import_kw", "4b. Street load", "kW"))
    for axes, (column, title, unit) in zip(figure.subplots(1, 2), panels, strict=True):
        _by_hour(
            axes,
            {"HLM1 buys nothing": found.pareto.street[f"{column}_before"], "HLM1 buys": found.pareto.street[column]},
        )
        axes.set(title=title, ylabel=unit)


def _first_home(figure: Figure, found: Experiments) -> None:
    pv, battery = figure.subplots(1, 2)
    own = found.pareto.schedule.query("household == 'HLM1'")
    _by_hour(pv, {"Generated": own["pv_kwh"], "Used at once": np.minimum(own["pv_kwh"], own["demand_kwh"])})
    _by_hour(battery, {"Stored": own["stored_kwh"], "Charged": own["charge_kwh"], "Discharged": -own["discharge_kwh"]})
    pv.set(title="5a. HLM1's PV", ylabel="kWh")
    battery.set(title="5b. HLM1's battery", ylabel="kWh")


def _convergence(figure: Figure, found: Experiments) -> None:
    steps, costs = figure.subplots(1, 2)
    for (name, result), style in zip(found.games.items(), ("o-", "s--", "^:"), strict=True):
        history, moves = result.history, np.maximum(result.summary.details["round_steps"], 1e-9)
        steps.semilogy(
            np.arange(len(moves)) + 1,
            moves,
            style,
            label=f"{name} ({result.summary.details['ending']})",
        )
        for colour, home in enumerate(result.households.index if name != "ppa-adaptive" else ()):
            expense = history[f"costs.{home}"] + (owned_cost() if home == "HLM2" else 0)
            costs.plot(history["rounds"], expense, style, color=f"C{colour}", label=f"{home}, {name}")
    steps.set(title="6a. Relative step of each round", xlabel="Rounds of best responses")
    costs.set_ylim(bottom=0)
    costs.set(title="6b. Expenses, with HLM2's equipment", xlabel="Rounds of best responses", ylabel=_COST)


def _game_load(figure: Figure, found: Experiments) -> None:
    axes = figure.subplots()
    _by_hour(
        axes,
        {
            "Game (ppa-adaptive)": found.games["ppa-adaptive"].street["import_kw"],
            "Pareto": found.pareto.street["import_kw"],
        },
    )
    axes.set(title="7. Street load", ylabel="kW")


def _fronts(figure: Figure, found: Experiments) -> None:
    for axes, (panel, sets) in zip(figure.subplots(2, 2).flat, PAIRS.items(), strict=True):
        tables = found.fronts[panel].tables
        points = tables["front"].sort_values("home_cost")
        axes.plot(points["home_cost"], points["others_cost"], "o-", markersize=4, label="Pareto front")
        axes.plot(tables["nash"]["home_cost"], tables["nash"]["others_cost"], "*", markersize=12, label="nash")
        for (name, result), marker in zip(found.pair_games[panel].items(), "x+", strict=True):
            axes.plot(
                *result.households["cost"], marker, markersize=9, label=f"{name} ({result.summary.details['ending']})"
            )
        axes.set(title=f"8{panel}. ({', '.join(sets)})", xlabel="HLM1 (cents)", ylabel="HLM2 (cents)")


def _by_hour(axes: Any, lines: dict[str, Any]) -> None:
    for label, values in lines.items():
        axes.stairs(values, _HOURS, baseline=None, label=label, linewidth=1.5)
    axes.set(xlabel="Hour", xticks=_HOURS[::12])
