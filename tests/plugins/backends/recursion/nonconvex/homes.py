"""Seeded homes under prices that are not convex, as the problems that they give."""

import numpy as np

import commonwatt
from commonwatt.planning.preparation import prepare
from commonwatt.planning.run import Run
from commonwatt.registry import installed_plugins
from commonwatt.solving.solver import Solver

NIGHT = {"type": "time_of_use", "price": 0.27, "export": 0.15, "periods": [{"window": "00:00-05:00", "price": 0.085}]}


def problem_of(scenario):
    plugins = installed_plugins()
    solver = Solver.named("auto", None, plugins, fallback=True)
    return prepare(commonwatt.load_scenario(scenario), plugins, solver, Run()).agents[0].model.problem


def random_home(seed, *, buys=False, days=1):
    random, steps = np.random.default_rng(seed), 24 * days
    hour = np.arange(steps) % 24

    def pick(*options):
        return options[random.integers(len(options))]

    def series(values):
        return {"values": np.round(values, 3).tolist()}

    def sun(noon):
        return series(np.maximum(np.cos((hour - noon) / 12 * np.pi), 0) * random.uniform(0.2, 1, steps))

    spot = random.normal(0.08, 0.1, steps)
    price, export = pick(
        (np.where(hour < 5, 0.07, 0.27), np.full(steps, 0.15)),
        (spot + 0.03, spot),
        (spot, np.full(steps, 0.05)),
        (random.uniform(0.05, 0.3, steps), random.uniform(-0.05, 0.2, steps)),
    )
    pv, battery = {"yield": sun(12), "existing_kw": pick(0, 3)}, {"existing_kwh": pick(2, 8)}
    if buys:
        pv |= {"cost_per_kw": pick(2000, 4000, 8000), "max_kw": 8} | pick({}, {"panel_kw": 0.9}, {"fixed_cost": 900})
        if pick(False, False, True):
            pv |= {"existing_kw": 0, "faces": [{"name": "e", "yield": sun(9)}, {"name": "w", "yield": sun(15)}]}
            del pv["yield"], pv["existing_kw"]
        battery = {"existing_kwh": pick(0, 0, 2), "cost_per_kwh": pick(300, 900, 2000), "max_kwh": 12}
        battery |= pick({}, {"module_kwh": 2.5}, {"fixed_cost": 700})
    for choices in (
        ({}, {"c_rate": 0.5}, {"c_rate": 0.15}),
        ({}, {"boundary": "empty"}, {"boundary": "half_full"}, {"initial_soc": 0.4, "final_soc": 0.6}, {}),
        ({}, {}, {"retention_per_hour": 0.98}),
        ({}, {}, {"min_soc": 0.2}),
        ({}, {}, {"wear_cost_per_kwh": 0.02}),
        ({}, {}, {}, {"grid_charging": False}),
        ({}, {"charge_efficiency": 1, "discharge_efficiency": 1}, {"charge_efficiency": 0.8}),
    ):
        battery |= pick(*choices)
    home = {"name": "home", "load": series(random.gamma(2, 0.3, steps).clip(0, 2.5)), "pv": pv, "battery": battery}
    home |= pick({}, {}, {"max_export_kw": 1.5}, {"max_export_kw": 0}) | pick({}, {}, {"max_import_kw": 3})
    if buys and pick(*[False] * 7, True):
        del home["battery"]
    return {
        "version": 1,
        "horizon": {"start": "2024-01-01", "days": days},
        "pricing": {"type": "time_of_use", "price": series(price), "export": series(export)},
        "households": [home],
        **({"finance": {"lifetime_years": 20, "interest_rate": 0.04}} if buys else {}),
    }
