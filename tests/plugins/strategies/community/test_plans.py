"""Plans of communities: against enumeration, one method against the other, and known answers."""

import subprocess
import sys
from itertools import product

import numpy as np
import pytest

import commonwatt
from commonwatt import InfeasibleError, InputError
from commonwatt.studies import compare, verify
from commonwatt_plugins.strategies.community import cooperation
from commonwatt_plugins.strategies.community.curves import curve_above, curve_below
from support.communities import FINANCE, RETAIL, RULES, bills, community, metered, net_kwh, village
from support.streets import SUN, flow

RISING = {"type": "load_dependent", "base": 0.2, "alpha": 0.02, "export": 0.04}
CASES = {
    **{name: {"sharing": rule} for name, rule in RULES.items()},
    "rising": {"sharing": RULES["pro_rata"], "pricing": RISING},
    "rising premium": {"sharing": RULES["premium"], "pricing": RISING},
    "feeder": {"sharing": None, "feeder": {"max_import_kw": 4, "max_export_kw": 1}},
    "both": {"sharing": RULES["pro_rata"], "feeder": {"max_import_kw": 4, "max_export_kw": 1}},
    "dear premium": {"sharing": {"type": "premium", "reward": 0.27}},
}


def case(name, homes=None):
    keys = dict(CASES[name])
    return community(keys.pop("sharing"), *(homes or village()), finance=FINANCE, **keys)


def planned(scenario, strategy="pareto", **options):
    return commonwatt.plan(scenario, strategy, **{"baseline": False, "workers": 0} | options)


@pytest.fixture
def in_turns(monkeypatch):
    return lambda: monkeypatch.setattr(cooperation, "ONE_PROBLEM_VARIABLES", 0)


def tiny_game(rule, seed):
    """Three homes that each start a machine at one of four hours, and the bills of every choice."""
    random = np.random.default_rng(seed)
    base = np.zeros((3, 24))
    base[:, 10:14] = random.normal([[-1.5], [-0.3], [0.6]], 1, (3, 4)).round(2)
    powers = random.uniform(0.8, 2.5, 3).round(2)
    machines = [[{"type": "shiftable", "profile_kw": [kw], "window": "10:00-14:00"}] for kw in powers]
    homes = [metered(own) | {"appliances": machine} for own, machine in zip(base, machines, strict=True)]
    nets = {starts: base + powers[:, None] * np.eye(24)[list(starts)] for starts in product(range(10, 14), repeat=3)}
    return community(rule, *homes), nets, {starts: bills(rule, net) for starts, net in nets.items()}


@pytest.mark.parametrize("rule", [*RULES.values(), CASES["dear premium"]["sharing"]], ids=[*RULES, "dear"])
@pytest.mark.parametrize("seed", [pytest.param(0, marks=pytest.mark.slow), 1])
def test_both_strategies_agree_with_enumeration(rule, seed):
    scenario, nets, costs = tiny_game(rule, seed)
    together, apart = planned(scenario, gap=1e-6), planned(scenario, "nash")
    assert together.total_cost == pytest.approx(min(map(sum, costs.values())), abs=1e-5)
    assert together.status == "optimal"
    chosen = min(nets, key=lambda starts: np.abs(nets[starts] - net_kwh(apart)).sum())
    assert list(apart.households["cost"]) == pytest.approx(costs[chosen], abs=1e-5)
    for home, start in product(range(3), range(10, 14)):
        gain = costs[chosen][home] - costs[(*chosen[:home], start, *chosen[home + 1 :])][home]
        assert gain <= apart.nash_gap * abs(costs[chosen][home]) + 1e-6


@pytest.mark.parametrize("name", CASES)
def test_each_method_stays_above_the_others_bound(name, in_turns):
    at_once = planned(case(name))
    in_turns()
    turns = planned(case(name), backend="piqp")
    assert at_once.summary.history[0]["stage"] != turns.summary.history[0]["stage"]
    for result, other in ((at_once, turns), (turns, at_once)):
        assert result.total_cost >= other.summary.details["lower_bound"] * (1 - 1e-6)
        assert not (flow(result, "import_kwh") * flow(result, "export_kwh")).any()
        assert result.status == "optimal" if name not in ("static", "dear premium") else result.gap < 0.05
    if "feeder" in CASES[name]:
        assert -1 - 1e-4 <= net_kwh(turns).sum(axis=0).min() <= net_kwh(turns).sum(axis=0).max() <= 4 + 1e-4


@pytest.mark.parametrize("name", ["pro_rata", "static", "rounds", "premium", "rising", "both"])
def test_an_equilibrium_is_proved_and_verified(name):
    result = planned(case(name), "nash")
    assert result.status == "equilibrium"
    assert verify(case(name), result).details["passed"]


def test_a_bill_that_is_not_convex_gets_an_estimate_and_no_proof():
    result = planned(community({"type": "pro_rata", "price": "supply_demand"}, *village(), finance=FINANCE), "nash")
    assert (result.status, result.nash_gap) == ("feasible", None)
    assert 0 <= result.summary.details["estimated_nash_gap"] < 0.05


def test_cooperation_is_not_taken_for_an_equilibrium():
    scenario = case("pro_rata")
    together = planned(scenario)
    assert verify(scenario, together).details["nash_gap"] > 1e-3
    study = compare(scenario, workers=0)
    assert study.details["surplus"] > 0
    assert sum(together.summary.details["costs_at_prices"]) == pytest.approx(together.total_cost, rel=1e-6)


@pytest.mark.parametrize("strategy", ["pareto", "nash"])
def test_the_order_of_the_members_changes_nothing(strategy, in_turns):
    in_turns()
    scenario = case("rounds")
    turned = scenario.model_copy(update={"households": scenario.households[::-1]})
    first, second = (planned(each, strategy, gap=1e-3).households["cost"] for each in (scenario, turned))
    assert dict(first) == pytest.approx(dict(second), rel=1e-5)


def test_with_different_tariffs_the_bills_follow_the_rule_and_the_bound_does_not():
    homes, retail = village(), [0.3, 0.2, 0.3, 0.45]
    homes = [home | {"pricing": RETAIL | {"price": price}} for home, price in zip(homes, retail, strict=True)]
    result = planned(case("pro_rata", homes))
    yearly = 365 * bills(RULES["pro_rata"], net_kwh(result), retail)
    assert list(result.households["yearly_bill"]) == pytest.approx(yearly)
    assert 0 <= result.gap < 0.05


def test_chosen_keys_beat_equal_ones_and_hourly_keys_reach_pro_rata():
    equal, chosen, hourly, ideal = (
        planned(community(RULES[name] | keys, *village(), finance=FINANCE))
        for name, keys in (
            ("static", {}),
            ("static", {"keys": "optimise"}),
            ("static", {"keys": "optimise", "hourly_keys": True}),
            ("pro_rata", {}),
        )
    )
    assert ideal.total_cost < chosen.total_cost < equal.total_cost
    assert sum(chosen.summary.community.keys.values()) == pytest.approx(1)
    assert (hourly.status, hourly.total_cost) == ("optimal", pytest.approx(ideal.total_cost, rel=1e-6))


def test_one_more_kw_of_the_feeder_saves_what_the_result_says():
    narrow, wide = (
        planned(community(None, *village(), finance=FINANCE, feeder={"max_import_kw": kw})) for kw in (3.5, 3.501)
    )
    assert narrow.total_cost > wide.total_cost
    worth = narrow.summary.community.feeder_import_worth_per_kw
    assert worth == pytest.approx((narrow.total_cost - wide.total_cost) / 0.001, rel=0.02)


@pytest.mark.parametrize("strategy", ["pareto", "nash"])
@pytest.mark.parametrize("is_large", [False, True])
def test_a_feeder_that_no_plan_can_meet(strategy, is_large, in_turns):
    if is_large:
        in_turns()
    peak = [1] * 18 + [9] + [1] * 5
    homes = metered(peak), {"load": 1, "battery": {"existing_kwh": 10, "c_rate": 0.2}}
    with pytest.raises(
        InfeasibleError, match=r"max_import_kw: .* at least 8 kW together, at or around 2024-01-01 18:00"
    ):
        planned(community(None, *homes, feeder={"max_import_kw": 6}), strategy)


def test_a_feeder_alone_holds_back_pv_that_pays_for_itself(in_turns):
    roof = {"load": 1, "pv": {"yield": {"values": SUN}, "cost_per_kw": 300}}
    scenario = community(RULES["pro_rata"], roof, {"load": 1}, finance=FINANCE, feeder={"max_export_kw": 5})
    at_once = planned(scenario)
    in_turns()
    turns = planned(scenario, baseline=True)
    assert (turns.status, turns.total_cost) == ("optimal", pytest.approx(at_once.total_cost, rel=1e-4))
    assert "No costs of acting alone" in turns.summary.warnings[0]


def test_verify_finds_an_overloaded_feeder():
    result = planned(community(None, {"load": 3}))
    study = verify(community(None, {"load": 3}, feeder={"max_import_kw": 2}), result)
    assert not study.details["passed"]


def test_unequal_weights_are_refused():
    with pytest.raises(InputError, match="planned for its total cost"):
        planned(case("static"), settings={"weights": [1, 2, 1, 1]})


def test_curves_lie_either_side_of_a_convex_cost():
    random = np.random.default_rng(0)
    net, kinks = np.sort(random.uniform(-5, 5, (12, 50)), axis=0), random.uniform(-5, 5, 50)

    def cost(flow):
        return np.abs(flow - kinks) + 0.1 * flow**2

    above, (below, offset) = curve_above(net, cost(net), net[5]), curve_below(net, cost(net))
    for share in np.linspace(0, 1, 101):
        anywhere, between = np.full(50, 20 * share - 10), net[0] + share * (net[-1] - net[0])
        assert (below.at(anywhere) + offset <= cost(anywhere) + 1e-9).all()
        assert (above.at(between) - above.at(net[5]) + cost(net[5]) >= cost(between) - 1e-9).all()


@pytest.mark.slow
@pytest.mark.parametrize("strategy", ["pareto", "nash"])
def test_workers_give_the_same_plan(strategy, in_turns):
    in_turns()
    here, there = (planned(case("both"), strategy, gap=1e-3, workers=count) for count in (0, 2))
    assert there.total_cost == pytest.approx(here.total_cost, rel=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "right"),
    [
        ("--days 12 --rule none", 368693.818),
        ("--days 12", 297079.390),
        ("--days 12 --rule premium", 338591.756),
        ("--days 12 --feeder-kw 20", 298355.946),
        ("--days 12 --rule static", 313909.129),
        ("", 304150.603),
    ],
)
def test_known_answers(shared, tmp_path, arguments, right):
    subprocess.run([sys.executable, shared / "cases/make_community.py", tmp_path, *arguments.split()], check=True)
    result = planned(commonwatt.load_scenario(tmp_path / "street.yaml"))
    if "static" in arguments:  # the figure is a weaker relaxation's
        assert right <= result.summary.details["lower_bound"] <= result.total_cost < 1.01 * right
    else:
        assert (result.status, result.total_cost) == ("optimal", pytest.approx(right, rel=1e-4))
