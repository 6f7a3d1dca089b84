"""Every rule through the suite for plugin authors, and bills under plans that are valid but not the best."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

from commonwatt.planning.preparation import prepare
from commonwatt.planning.run import Run
from commonwatt.planning.settlement import settle_home
from commonwatt.plugin import PricingRule, Solver, SolveRequest
from commonwatt.registry import installed_plugins
from commonwatt.testing import PricingConformance
from plugins.pricing.support import combined, daily, flat, scenario

RISING = [{"up_to_kwh": 300, "price": 0.1}, {"up_to_kwh_per_day": 60, "price": 0.2}, {"price": 0.4}]
UNEVEN = [{"up_to_kwh": 300, "price": 0.3}, {"up_to_kwh": 2000, "price": 0.1}, {"price": 0.2}]
EVENING = {"window": "17:00-21:00", "weekdays": ["mon"]}
CARRIED = {"type": "net_metering", "price": 0.1, "surplus": "carried", "surplus_price": 0.03}
RULES = {
    "periods": flat(0.2, export=0.05, periods=[EVENING | {"price": 0.4, "export": 0.1}]),
    "dynamic": {"type": "dynamic", "price": {"per_day": [-0.05, 0.1]}, "adder": 0.1, "export_multiplier": 1},
    "tiers": {"type": "tiered", "tiers": UNEVEN, "export": 0.05},
    "demand": {"type": "demand_charge", "tiers": [{"up_to_kw": 1, "price": 9}, {"price": 4}], **EVENING},
    "net metering": CARRIED | {"tiers": RISING, "periods": [EVENING | {"price": 0.3}]},
    "minimum": combined(CARRIED, {"type": "standing_charge", "per_month": 5}, minimum={"per_day": 1}),
    "highest days": {"type": "demand_charge", "price_per_kw": 9, "highest_days": 2, "so_far_kw": [3, 1], "today_kw": 2},
    "daily peaks": {"type": "demand_charge", "price_per_kw": 2, "billing_cycle": "day", "flow": "either"},
    "export tiers": {"type": "tiered", "tiers": UNEVEN, "flow": "export", "so_far_kwh": 280},
    "yearly netting": CARRIED | {"tiers": UNEVEN, "billing_cycle": "year", "so_far_kwh": -20},
    "street": combined(
        {"type": "load_dependent", "alpha": 0.05},
        {"type": "tiered", "tiers": RISING},
        {"type": "demand_charge", "price_per_kw": 8},
    ),
}
QUICK = ("net metering", "street")


class TestRules(PricingConformance):
    horizon = {"start": "2025-03-31", "days": 2}  # noqa: RUF012

    @pytest.fixture(params=[name if name in QUICK else pytest.param(name, marks=pytest.mark.slow) for name in RULES])
    def pricing(self, request):
        return PricingRule.model_validate(RULES[request.param])

    def test_registers_and_goes_through_json(self, subject):
        # The parts of a combined rule need their own plugins.
        assert PricingRule.model_validate_json(subject.model_dump_json(by_alias=True)) == subject


def agent_of(street):
    plugins = installed_plugins()
    return prepare(street, plugins, Solver.named("scip", None, plugins, fallback=False), Run()).agents[0]


@pytest.mark.parametrize("source", [{"typical_price": 0.3}, {"fit": {"price": range(24), "load": range(24)}}])
def test_a_derived_alpha_travels_to_a_worker(source):
    agent = agent_of(scenario(combined({"type": "load_dependent", **source}), {"load": 2}))
    recipe = pickle.loads(pickle.dumps(agent.recipe))
    assert recipe.pricing.price_slope(recipe.pricing_context) == pytest.approx(11.5 / 2 if "fit" in source else 0.15)


@pytest.mark.parametrize("name", RULES)
def test_any_valid_plan_is_settled(name):
    home = daily([9, 30], [20, 2]) | {"battery": {"existing_kwh": 4, "c_rate": 1}}
    agent = agent_of(scenario(RULES[name], home, start="2025-03-31", days=2))
    solver = agent.solver
    problem, opposed = agent.model.problem, agent.model.opposed
    # Each opposed pair runs one way, and a random objective wanders over all that is left.
    best = agent.model.netted(solver.solve(problem, SolveRequest()).x)
    one_way = problem.fixing(np.where(best[opposed[0]] < best[opposed[1]], *opposed), 0.0)
    for seed in range(3):
        costs = np.random.default_rng(seed).normal(size=problem.size)
        x = solver.solve(replace(one_way, cost=costs, upper=np.minimum(one_way.upper, 500)), SolveRequest()).x
        agent.adopt(x)
        account = settle_home(agent.import_kwh, agent).account
        assert account.cost <= problem.objective(x) + agent.slope @ agent.import_kwh**2 + 1e-6
