"""Seeded random homes, as the reduced continuous problems that a backend sees."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from commonwatt.algebra.presolve import reduce
from commonwatt.planning.preparation import prepare
from commonwatt.planning.run import Run
from commonwatt.registry import installed_plugins
from commonwatt.scenario.model import Scenario
from commonwatt.solving.solver import Solver

APPLIANCES = [
    {"type": "flexible", "energy_kwh": 6, "max_kw": 3, "window": "19:00-07:00"},
    {"type": "flexible", "energy_kwh": 4, "max_kw": 2, "min_kw": 0.05},
    {"type": "flexible", "energy_kwh": 4, "max_kw": 2, "window": "10:00-12:00"},
    {"type": "shiftable", "profile_kw": [0.9, 0.3], "window": "07:00-22:00"},
    {"type": "shiftable", "profile_kw": [1.2]},
    {"type": "flexible_block", "energy_kwh": 3, "max_kw": 2, "min_kw": 0.5, "duration_hours": 2},
]


def random_street(seed, days=None, homes=1):
    random = np.random.default_rng(seed)

    def pick(*options):
        return options[random.integers(len(options))]

    days, minutes = days or pick(1, 2, 5, 12), pick(60, 60, 30, 15)
    hours = np.arange(days * 1440 // minutes) * minutes / 60
    size, money = pick(1, 1, 1, 0.05, 100), pick(1, 1, 1e-2, 1e3)
    clouds = random.uniform(0.2, 1, days)[(hours // 24).astype(int)]
    sun = {"values": (np.maximum(np.sin((hours % 24 - 6) / 12 * np.pi), 0) * clouds).round(4).tolist()}

    def household(number):
        load = size * random.gamma(2, 0.4, len(hours)).clip(0, 4) * (random.random(len(hours)) > pick(0, 0.3))
        battery = {
            **pick({"existing_kwh": 6 * size}, {"cost_per_kwh": pick(100, 400, 3000) * money}),
            **pick({}, {"max_kwh": 12 * size}),
            **pick({}, {"c_rate": 0.5}, {"c_rate": 0.25}),
            **pick({}, {}, {"charge_efficiency": 1, "discharge_efficiency": 1}),
            "retention_per_hour": pick(1, 1, 0.995),
            "boundary": pick("cyclic", "cyclic", "empty", "half_full"),
        }
        bought = {"cost_per_kw": pick(500, 1400) * money, "max_kw": 10 * size}
        return {
            "name": f"home{number}",
            "load": {"values": load.tolist()},
            "pv": pick(None, {"yield": sun, "existing_kw": 4 * size}, {"yield": sun, **bought}),
            "battery": battery,
            "appliances": [appliance for appliance in APPLIANCES if random.random() < 0.25],
            "max_import_kw": pick(None, None, 4 * size + 3),
            "max_export_kw": pick(None, None, 0, 2 * size),
        }

    spot = {"values": (money * random.normal(0.15, pick(0.03, 0.08), len(hours))).tolist()}
    pricing = {"base": pick(0, 0.12 * money, 0.3 * money, spot), "export": pick(0, 0, 0.04 * money)}
    return {
        "horizon": {"start": "2024-01-01", "days": days, "step_minutes": minutes},
        "finance": {"lifetime_years": 15, "interest_rate": 0.04},
        "pricing": {"type": "load_dependent", "alpha": pick(1e-4, 0.01, 0.1) * money / size, **pricing},
        "households": [household(number) for number in range(homes)],
    }


def plain_street(seed, homes):
    """No integers, and prices under which opposed flows always cost."""
    street = random_street(seed, homes=homes)
    street["pricing"] |= {"base": 0.3, "export": 0.04, "alpha": 0.01}
    for home in street["households"]:
        home["battery"] |= {"charge_efficiency": 0.95, "discharge_efficiency": 0.95}
        home |= {"appliances": [], "max_export_kw": None}
    return Scenario.model_validate(street)


def random_agent(scenario):
    plugins = installed_plugins()
    solver = Solver.named("auto", None, plugins, fallback=True)
    return prepare(scenario, plugins, solver, Run()).agents[0]


def replies(seed, days=None):
    """What a street asks of one home: replies to a load that settles, then a linear bound. They share constraints."""
    agent, random = random_agent(Scenario.model_validate(random_street(seed, days))), np.random.default_rng(seed)
    steps, reduction = len(agent.slope), None
    typical = agent.model.flows["demand_kwh"].constant.mean()
    others, extra = 5 * typical * random.gamma(4, 0.25, steps), _charges(agent, seed, typical)
    for change, curved in ((0, 1), (0.2, 1), (0.01, 1), (1e-4, 1), (0, 0)):
        others = others * (1 + change * random.uniform(-1, 1, steps))
        problem = extra(agent.priced(agent.slope * others, curved * agent.slope).relaxed())
        reduction = reduction or reduce(problem)
        yield reduction.apply(problem)


def _charges(agent, seed, typical):
    """For some seeds, a charge on each period's peak (dense columns), or on its total past a limit (dense rows)."""
    base, steps = agent.model.problem, len(agent.slope)
    if seed % 4 < 2:
        return lambda problem: problem
    period = np.arange(steps) // (24 if seed % 8 < 4 else 120)
    member = sparse.csr_array((np.ones(steps), (np.arange(steps), period)))
    imports, count = sparse.eye_array(base.size, format="csr")[agent.model.import_columns], member.shape[1]
    if seed % 2:
        rows, limit = [imports, -member], np.zeros(steps)
    else:
        rows, limit = [member.T @ imports, -sparse.eye_array(count)], 0.5 * typical * np.bincount(period)
    matrix = sparse.csr_array(sparse.block_array([[base.matrix, None], rows]))
    price = np.abs(base.cost[agent.model.import_columns]).mean() + agent.slope.mean() * typical
    return lambda problem: replace(
        problem,
        cost=np.r_[problem.cost, np.full(count, price)],
        curvature=np.r_[problem.curvature, np.zeros(count)],
        matrix=matrix,
        row_lower=np.r_[base.row_lower, np.full(len(limit), -np.inf)],
        row_upper=np.r_[base.row_upper, limit],
        lower=np.r_[base.lower, np.zeros(count)],
        upper=np.r_[base.upper, np.full(count, np.inf)],
        integer=np.zeros(base.size + count, dtype=bool),
    )
