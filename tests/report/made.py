"""Results made up without a solver, so that a test can choose their every figure."""

import numpy as np

from commonwatt import Horizon, Result
from commonwatt.fields.timeline import Timeline
from commonwatt.home.model import FLOWS
from commonwatt.results.summary import Summary

HOSTILE = [
    "<img src=x onerror=alert(1)>",
    "</script><b>bold</b>",
    '<a href="#x">link</a>',
    "%{y} &amp; $x$ {{ 7*7 }}",
    'Zoë "at" <!--',
    "W" * 300,
]


def home(name, **figures):
    buyer = {
        "pv_kw": 4,
        "battery_kwh": 6,
        "pv_bought_kw": 4,
        "battery_bought_kwh": 6,
        "purchase_cost": 9000,
        "cost": 15_000,
        "cost_before": 20_000,
        "saving": 5000,
        "peak_import_kw": 3,
        "yearly_bill": 440,
        "yearly_bill_before": 1470,
        "payback_years": 8.7,
    }
    return {"name": name, **buyer, **figures}


def bystander(name, **figures):
    nothing = dict.fromkeys(["pv_kw", "battery_kwh", "pv_bought_kw", "battery_bought_kwh", "purchase_cost"], 1e-9)
    return home(name, **nothing | {"payback_years": None, "cost": 20_000, "saving": 0} | figures)


def result(homes, *, appliances=("washer",), horizon=(), **fields):
    """Its series are noise, which is the hardest to compress. Large streets repeat one home's, to spare memory."""
    horizon = Horizon.model_validate({"start": "2024-01-01", "days": 14, **dict(horizon)})
    steps, random = Timeline(horizon).steps, np.random.default_rng(0)
    flows = random.uniform(0, 3, (len(FLOWS), len(homes) if len(homes) <= 10 else 1, steps))
    flows = np.broadcast_to(flows, (len(FLOWS), len(homes), steps))
    before = [each["cost_before"] for each in homes]
    street = {"import_kw": random.uniform(0, 9, steps), "price": random.uniform(-0.1, 0.4, steps)}
    if None not in before:
        street |= {f"{name}_before": 1.5 * values for name, values in street.items()}
    summary = {
        "name": "Mill Lane",
        "currency": "EUR",
        "strategy": "pareto",
        "backend": "auto",
        "backends_used": ["piqp"],
        "iterations": 3,
        "status": "optimal",
        "total_cost": sum(each["cost"] for each in homes),
        "gap": 1e-4,
        "nash_gap": None,
        "stopped_by": None,
        "total_cost_before": None if None in before else sum(before),
        "peak_kw": 9,
        "peak_kw_before": None if None in before else 13.5,
        "seed": 0,
        "settings": {},
        "details": {},
        "horizon": horizon,
        "finance": {"lifetime_years": 20, "interest_rate": 0.04},
        "households": homes,
        "history": [{"iteration": n, "objective": 100 + 8 / n} for n in (1, 2, 3)],
        "warnings": [],
    }
    runs = {name: random.uniform(0, 2, steps) for name in appliances}
    return Result(Summary.model_validate(summary | fields), flows, [runs] * len(homes), [{}] * len(homes), street)


def hostile_result():
    """Markup in every text that a user or a plugin can choose."""
    curves = [
        {"household": name, "equipment": kind, "chosen": 4, "sizes": [2, 4, 6], "extra_costs": [90 * n, 0, 70]}
        for n, name in enumerate(HOSTILE, 1)
        for kind in ("pv_kw", "battery_kwh")
    ]
    costs = [{name: 10 * place + 9 / n for place, name in enumerate(HOSTILE)} for n in (1, 2, 3)]
    history = [
        {"iteration": n, "objective": 100 + 8 / n, "stage": HOSTILE[2], "step": 0.1**n, "costs": costs[n - 1]}
        for n in (1, 2, 3)
    ]
    return result(
        [home(name, pv_faces_kw=dict.fromkeys(HOSTILE[:2], 2)) for name in HOSTILE],
        appliances=HOSTILE,
        name=HOSTILE[1],
        currency="<b>%{x}",
        details={"size_curves": curves, "inputs": {"Tariff": HOSTILE[0]}},
        history=history,
        warnings=HOSTILE,
        settings={HOSTILE[0]: HOSTILE[1]},
    )
