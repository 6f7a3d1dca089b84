"""What each rule allocates and bills, on meters that no plan can change."""

import numpy as np
import pandas as pd
import pytest

import commonwatt
from commonwatt import BackendError, InputError
from commonwatt.plugin import Strategy, Verdict
from commonwatt.studies import verify
from commonwatt.testing import SharingConformance
from commonwatt_plugins.pricing.sharing.keys import best_keys
from commonwatt_plugins.pricing.sharing.rules import Premium, ProRata, Rounds, StaticKeys
from commonwatt_plugins.strategies.peak import ParetoPeak
from support.communities import FINANCE, RETAIL, RULES, bills, community, metered
from support.streets import SUN

KEYS = {"home 1": 0.1, "home 2": 0.0, "home 3": 0.6, "home 4": 0.3}


def planned(*arguments, **rest):
    return commonwatt.plan(community(*arguments, **rest), baseline=False)


class TestBuiltIns(SharingConformance):
    @pytest.fixture(
        params=[
            ProRata(fee=0.05, price="supply_demand", compensation=0.02),
            StaticKeys(keys=KEYS, price=0.12),
            StaticKeys(keys="optimise", fee=0.1),
            Rounds(keys=KEYS),
            Premium(reward=0.1),
        ],
        ids=lambda rule: rule.type,
    )
    def sharing(self, request):
        return request.param


@pytest.mark.parametrize(
    ("rule", "right"), [("static", [1, 0, 2.5, 2.5]), ("pro_rata", [0.8, 0, 6.4, 2.8]), ("rounds", [1, 0, 5.5, 3.5])]
)
def test_allocations_worked_by_hand(rule, right):
    homes = planned({"type": rule}, *map(metered, (1, -10, 8, 3.5))).households
    assert list(homes["shared_in_kwh"] / 24) == pytest.approx(right)
    assert list(homes["shared_out_kwh"] / 24) == pytest.approx([0, sum(right), 0, 0])


@pytest.mark.parametrize(
    ("price", "exported", "right"),
    [
        ({"price": "mid_market"}, 1400, 25),
        ({"price": "supply_demand"}, 1400, 15.594),
        ({"price": "supply_demand", "compensation": 10}, 1400, 25.485),
        ({"price": "supply_demand"}, 1250, 16.579),
        ({"price": "supply_demand"}, 2000, 15),
        ({"price": "supply_demand", "compensation": 10}, 2000, 22.5),
        ({"price": {"values": [20] * 12 + [22] * 12}}, 1400, 21),
    ],
)
def test_what_a_seller_gets_for_a_kwh(price, exported, right):
    """The first five are from the tests of INESC TEC's rec-operation, scaled down from 1,500 kWh."""
    pricing = {"type": "time_of_use", "price": 0.4, "export": 0.15}
    scaled = {key: value / 100 if key == "compensation" else value for key, value in price.items()}
    if isinstance(price["price"], dict):
        scaled["price"] = {"values": [each / 100 for each in price["price"]["values"]]}
    result = planned(
        {"type": "pro_rata", "fee": 0.05, **scaled}, metered(1.5), metered(-exported / 1000), pricing=pricing
    )
    assert -100 * result.households["cost"].iloc[1] / 24 / (exported / 1000) == pytest.approx(right, abs=5e-4)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("seed", range(3))
def test_seeded_meters_are_billed_as_plain_loops_bill_them(rule, seed):
    random = np.random.default_rng(seed)
    net, retail, alpha = random.normal(0.3, 2, (5, 24)).round(3), random.uniform(0.2, 0.4, 5).round(3), 0.01 * seed
    keys = {f"home{n}": key for n, key in enumerate(random.dirichlet(np.ones(5)).tolist())}
    sharing = RULES[rule] | ({"keys": keys} if rule in ("static", "rounds") else {})
    tariffs = [{"type": "load_dependent", "base": price, "alpha": alpha, "export": 0.04} for price in retail]
    result = planned(sharing, *(metered(own) | {"pricing": tariff} for own, tariff in zip(net, tariffs, strict=True)))
    assert list(result.households["cost"]) == pytest.approx(bills(sharing, net, retail, alpha=alpha))
    assert (result.status, result.gap) == ("optimal", pytest.approx(0, abs=1e-9))
    received = result.traces.query("trace == 'shared_in_kwh'")["value"].to_numpy().reshape(net.shape)
    assert (received <= net.clip(0) + 1e-9).all()
    assert (received.sum(axis=0) <= (-net).clip(0).sum(axis=0) + 1e-9).all()
    rows = pd.DataFrame([row.model_dump() for row in result.summary.community.statements])
    assert rows["received"].sum() - rows["paid_to_members"].sum() == pytest.approx(
        sharing.get("reward", 0) * received.sum()
    )


def test_a_demand_charge_reads_the_meter():
    pricing = {
        "type": "combined",
        "parts": [RETAIL, {"type": "demand_charge", "price_per_kw": 1, "billing_cycle": "day"}],
    }
    result = planned({"type": "pro_rata", "price": 0.1}, metered(2), metered(-2), pricing=pricing)
    assert result.households["cost"].iloc[0] == pytest.approx(48 * 0.1 + 2)
    assert not result.summary.warnings


def test_tiers_count_only_what_is_bought_and_no_gap_is_claimed():
    tiers = [{"up_to_kwh": 10, "price": 0.2}, {"price": 0.5}]
    pricing, rule = {"type": "tiered", "tiers": tiers, "billing_cycle": "day"}, {"type": "pro_rata", "price": 0}
    assert planned(rule, metered(2), metered(-1), pricing=pricing).total_cost == pytest.approx(10 * 0.2 + 14 * 0.5)
    result = planned(rule, metered(2) | {"battery": {"existing_kwh": 1}}, metered(-1), pricing=pricing)
    assert (result.status, result.gap) == ("feasible", None)
    assert any("no gap is proved" in warning for warning in result.summary.warnings)


@pytest.fixture(scope="module")
def with_plant():
    roof = {
        "owners": {"home0": 0.75, "home1": 0.25},
        "pv": {"yield": {"values": SUN * 2}, "cost_per_kw": 900, "max_kw": 2},
    }
    homes = {"load": 2}, {"load": 2}, roof
    scenario = community({"type": "static", "price": 0.2}, *homes, finance=FINANCE, start="2024-01-31", days=2)
    return scenario, commonwatt.plan(scenario)


def test_a_plants_money_goes_to_its_owners(with_plant):
    result, worth = with_plant[1], 365 * (1 - 1.04**-15) / 0.04
    homes, made_kwh = result.households, 2 * sum(SUN)
    plant, bill = 1800 - worth * 0.2 * made_kwh, worth * (48 * 0.3 - 0.1 * made_kwh / 2)
    assert list(homes["cost"]) == pytest.approx([bill + 0.75 * plant, bill + 0.25 * plant, 0])
    assert list(homes["purchase_cost"]) == pytest.approx([1350, 450, 0])
    assert result.summary.community.plants["home2"].cost == pytest.approx(plant)
    # Alone, the roof would earn too little to be built.
    assert list(homes["cost_alone"]) == pytest.approx([worth * 48 * 0.3] * 2 + [0], abs=1e-3)


def test_a_statement_for_each_member_and_month(with_plant):
    rows, made_kwh = with_plant[1].summary.community.statements, 2 * sum(SUN)
    assert [(row.household, row.month) for row in rows[:3]] == [
        ("home0", "2024-01"),
        ("home0", "2024-02"),
        ("home1", "2024-01"),
    ]
    first = rows[0]
    assert (first.import_kwh, first.shared_in_kwh, first.bought_kwh) == pytest.approx(
        (48, made_kwh / 2, 48 - made_kwh / 2)
    )
    assert (first.paid_to_members, first.plant_income) == pytest.approx((0.1 * made_kwh, 0.15 * made_kwh))
    assert first.bill == pytest.approx(0.3 * first.bought_kwh + first.paid_to_members - first.plant_income)
    assert first.bill_without_community == pytest.approx(0.3 * 48 - 0.75 * 0.04 * made_kwh)


def test_it_is_saved_opened_replaced_and_verified(with_plant, tmp_path):
    scenario, result = with_plant
    for _ in range(2):
        result.save(tmp_path / "out", report=False)
    opened = commonwatt.load_result(tmp_path / "out")
    assert opened.summary == result.summary
    assert opened.street["shared_kwh"].sum() == pytest.approx(4 * sum(SUN))
    assert len(pd.read_csv(tmp_path / "out/statements.csv")) == 6
    commonwatt.save_scenario(scenario, tmp_path / "again.yaml")
    assert verify(commonwatt.load_scenario(tmp_path / "again.yaml"), opened).details["passed"]


@pytest.mark.parametrize("seed", range(3))
def test_no_keys_on_a_grid_beat_the_best(seed):
    random = np.random.default_rng(seed)
    imports, exported, worth = random.uniform(0, 2, (3, 6)), random.uniform(0, 5, 6), random.uniform(0.1, 0.3, (3, 1))
    keys = best_keys(imports, exported, np.broadcast_to(worth, imports.shape), np.zeros(6, dtype=int))
    grid = [np.array([[a], [b], [50 - a - b]]) / 50 for a in range(51) for b in range(51 - a)]
    best, *others = ((worth * np.minimum(imports, each * exported)).sum() for each in (keys, *grid))
    assert keys.sum() == pytest.approx(1)
    assert max(others) <= best + 1e-12


def test_hourly_keys_hold_for_each_hours_quarters():
    loads = [1.0, 1, 0, 0] * 12 + [0.0] * 48, [0.0] * 48 + [2.0] * 48
    homes = *({"load": {"values": load, "unit": "kW"}} for load in loads), {"pv": {"yield": 1, "existing_kw": 1}}
    result = planned({"type": "static", "keys": "optimise", "hourly_keys": True}, *homes, step_minutes=15)
    keys = result.traces.query("trace == 'key'")["value"].to_numpy().reshape(3, 96)
    assert keys == pytest.approx(np.repeat([[1, 0], [0, 1], [0, 0]], 48, axis=1))


@pytest.mark.parametrize(
    ("sharing", "plant", "message"),
    [
        ({"type": "static", "keys": {"home0": 0.5, "home1": 0.4}}, {}, r"sharing.keys: the keys sum to 0.9, and"),
        ({"type": "rounds", "keys": {"home0": 60, "home1": 40}}, {}, "per cent as a share"),
        ({"type": "static", "keys": {"hom0": 1}}, {}, "no household is named 'hom0'. Did you mean 'home0'"),
        ({"type": "static", "keys": {"home0": 1.5, "home1": -0.5}}, {}, "keys.home1: a key is a share"),
        ({"type": "static", "keys": {"home0": [1] * 23 + [0.5]}}, {}, "sum to 0.5 at 2024-01-01 23:00"),
        ({"type": "static", "keys": [0.5, 0.5]}, {}, "share by name"),
        ({"type": "rounds", "keys": "optimise"}, {}, "only under `type: static`"),
        ({"type": "static", "price": "midmarket"}, {}, "Did you mean 'mid_market'"),
        ({"type": "prorata"}, {}, "Did you mean 'pro_rata'"),
        ({"type": "pro_rata"}, {"owners": {"home0": 0.5}}, "shares sum to 0.5"),
        ({"type": "pro_rata"}, {"owners": {"nobody": 1}}, "no household is named 'nobody'"),
        ({"type": "pro_rata"}, {"owners": {"home1": 1}}, "is a shared plant itself"),
        ({"type": "pro_rata"}, {"owners": {"home0": 1}, "load": 1}, "has no `load`"),
    ],
)
def test_mistakes_are_named(sharing, plant, message):
    with pytest.raises(InputError, match=message):
        planned(sharing, {"load": 1}, {"pv": {"yield": 0.5, "existing_kw": 1}} | plant)


class WrittenBeforeSharing(Strategy):
    name = "early"

    def run(self, street):
        return Verdict("optimal", 0, gap=0)


@pytest.mark.parametrize(
    "strategy", [ParetoPeak(cost_per_kw=1), "ppa-adaptive", WrittenBeforeSharing()], ids=["peak", "ppa", "early"]
)
@pytest.mark.parametrize(("sharing", "feeder"), [(RULES["static"], None), (None, {"max_import_kw": 9})])
def test_other_strategies_refuse(strategy, sharing, feeder):
    with pytest.raises(BackendError, match=f"cannot treat `{'sharing' if sharing else 'feeder'}`. Use pareto or nash"):
        commonwatt.plan(community(sharing, {"load": 1}, feeder=feeder), strategy)
