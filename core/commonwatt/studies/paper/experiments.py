"""The paper's experiments."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from commonwatt.planning.planner import plan
from commonwatt.results.result import Result
from commonwatt.scenario.examples import load_example
from commonwatt.scenario.loading import load_scenario
from commonwatt.scenario.model import Scenario
from commonwatt.scenario.saving import as_document
from commonwatt.studies import Study, front, sweep

EQUIPMENT_COST = 50.0
ITERATIONS = ("ppa-adaptive", "ppa-fixed", "no-ppa")
PAIRS = {"a": ("G", "G"), "b": ("G", "G1"), "c": ("G", "G2"), "d": ("G2", "G2")}
"""Figure 8's panels. G may buy, G1 has equipment, and G2 has none."""
_PRICE_KEYS = ("households[0].pv.cost_per_kw", "households[0].battery.cost_per_kwh")


@dataclass(frozen=True, eq=False)
class Experiments:
    prices: Study
    pareto: Result
    games: dict[str, Result]
    fronts: dict[str, Study]
    pair_games: dict[str, dict[str, Result]]


def run_experiments(*, quick: bool, **options: Any) -> Experiments:
    """`quick` takes fewer prices, weights and iterations."""
    street = load_example("paper")
    prices = [50, 150, 250] if quick else list(range(25, 276, 25))
    pairs = {panel: pair_of(street, *sets) for panel, sets in PAIRS.items()}
    limit = {"max_iterations": 3} if quick else {}

    def games(scenario: Scenario, strategies: tuple[str, ...], epsilon: float) -> dict[str, Result]:
        settings = {"epsilon": epsilon, **limit}
        return {name: plan(scenario, name, settings=settings, baseline=False, **options) for name in strategies}

    return Experiments(
        prices=sweep(street, _PRICE_KEYS, prices, **options),
        pareto=plan(street, **options),
        games=games(street, ITERATIONS, 1e-4),
        fronts={panel: front(pair, points=3 if quick else 9, **options) for panel, pair in pairs.items()},
        pair_games={panel: games(pair, ("ppa-adaptive", "no-ppa"), 1e-3) for panel, pair in pairs.items()},
    )


def pair_of(street: Scenario, first: str, second: str) -> Scenario:
    """The first two homes' appliances, with the equipment of these sets."""
    document = as_document(street)
    buyer, owner = document["households"][:2]
    equipment = {name: {key: home[key] for key in ("pv", "battery")} for name, home in (("G", buyer), ("G1", owner))}
    homes = [
        {"name": home["name"], "appliances": home["appliances"], **equipment.get(chosen, {})}
        for home, chosen in ((buyer, first), (owner, second))
    ]
    return load_scenario({**document, "name": f"({first}, {second})", "households": homes})


def owned_cost(price: Any = EQUIPMENT_COST) -> Any:
    """What the paper adds to the second home's expense for the 4 kW and 3 kWh that it has."""
    return (4 + 3) * price


def headline_figures(found: Experiments) -> list[dict[str, Any]]:
    """Each figure that the paper's text prints, beside ours."""
    pareto, game = found.pareto, found.games["ppa-adaptive"]
    buyer, third = pareto.summary.households[0], pareto.summary.households[2]
    own = pareto.schedule.query("household == 'HLM1'")
    pv, demand, charge = (own[column].to_numpy() for column in ("pv_kwh", "demand_kwh", "charge_kwh"))
    direct, swept = np.minimum(pv, demand), found.prices.tables["sweep"]
    costs = game.households["cost"].to_numpy() + np.array([0, owned_cost(), 0])

    def first_without(column: str) -> float | None:
        return next((float(price) for price in swept["value"][swept[column] < 0.005]), None)

    rows: list[tuple[str, float, float | None]] = [
        ("HLM1 buys PV (kW)", 3.28, buyer.pv_kw),
        ("HLM1 buys battery (kWh)", 1.20, buyer.battery_kwh),
        ("HLM1 spends on them", 224.42, buyer.purchase_cost),
        ("First price at which no PV is bought", 173, first_without("pv_bought_kw")),
        ("First price at which no battery is bought", 229, first_without("battery_bought_kwh")),
        ("HLM3 saves (%)", 27.98, 100 * (third.saving or 0) / (third.cost_before or 1)),
        ("Peak with no purchase (kW)", 3.14, pareto.summary.peak_kw_before),
        ("Peak, Pareto (kW)", 2.15, pareto.summary.peak_kw),
        ("Highest price with no purchase", 30.33, pareto.street["price_before"].max()),
        ("Highest price, Pareto", 17.75, pareto.street["price"].max()),
        ("HLM1's PV as a share of its demand (%)", 61.66, 100 * pv.sum() / demand.sum()),
        ("The share used at once (%)", 42.93, 100 * direct.sum() / demand.sum()),
        (
            "HLM1's charging that is from the grid (%)",
            28.79,
            100 * (1 - np.minimum(pv - direct, charge).sum() / charge.sum()),
        ),
        *((f"Game cost, HLM{n + 1}", printed, costs[n]) for n, printed in enumerate((375.43, 417.60, 260.58))),
        ("Peak, game (kW)", 2.43, game.summary.peak_kw),
        ("Iterations, adaptive sigma", 6, game.summary.iterations),
        ("Iterations, fixed sigma", 140, found.games["ppa-fixed"].summary.iterations),
    ]
    for panel, printed in {"a": (348.62, 290.83), "c": (392.47, 331.26), "d": (578.00, 472.72)}.items():
        homes = found.pair_games[panel]["ppa-adaptive"].summary.households
        rows += [
            (f"Figure 8{panel}, {home.name}", value, home.cost) for home, value in zip(homes, printed, strict=True)
        ]
    return [
        {"figure": name, "paper": paper, "commonwatt": None if ours is None else float(ours)}
        for name, paper, ours in rows
    ]
