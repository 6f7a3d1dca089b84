"""Rules that every plan obeys, on seeded random scenarios."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import commonwatt
from support.streets import SUN, appliance_kwh, flow, scenario

RATE = 0.01


def tenths(low, high):
    return st.integers(round(10 * low), round(10 * high)).map(lambda n: n / 10)


@st.composite
def batteries(draw):
    return {
        "charge_efficiency": draw(st.sampled_from([0.8, 0.95, 1])),
        "discharge_efficiency": draw(st.sampled_from([0.9, 1])),
        "retention_per_hour": draw(st.sampled_from([1, 0.98])),
        "c_rate": draw(st.sampled_from([None, 0.25, 1])),
        "boundary": draw(st.sampled_from(["cyclic", "empty", "half_full"])),
    }


@st.composite
def appliances(draw):
    opens, hours = draw(st.integers(0, 23)), draw(st.integers(3, 9))
    window = f"{opens:02d}:00-{(opens + hours) % 24:02d}:00"
    kinds = [
        {"type": "fixed", "power_kw": draw(tenths(0.1, 2)), "windows": [window]},
        {"type": "flexible", "energy_kwh": draw(tenths(1, 4)), "max_kw": 2, "min_kw": draw(tenths(0, 0.1))},
        {"type": "shiftable", "profile_kw": draw(st.lists(tenths(0.1, 2), min_size=1, max_size=3))},
        {"type": "flexible_block", "duration_hours": 2, "energy_kwh": draw(tenths(1, 4)), "max_kw": 2, "min_kw": 0.4},
    ]
    chosen = draw(st.sampled_from(kinds))
    return chosen if chosen["type"] == "fixed" else {**chosen, "window": window}


@st.composite
def streets(draw):
    days, per_hour = draw(st.sampled_from([(1, 1), (2, 1), (1, 2)]))
    random = np.random.default_rng(draw(st.integers(0, 1000)))
    steps = 24 * days * per_hour
    households = []
    for _ in range(draw(st.integers(1, 3))):
        home = {"load": {"values": random.uniform(0, 1.5, steps).round(2).tolist()}}
        home["appliances"] = [{**a, "name": f"a{n}"} for n, a in enumerate(draw(st.lists(appliances(), max_size=2)))]
        home["max_export_kw"] = draw(st.sampled_from([None, 0, 1]))
        if draw(st.booleans()):
            size = draw(st.sampled_from([{"existing_kw": 6}, {"cost_per_kw": 0.3, "max_kw": 8}]))
            home["pv"] = {"yield": {"values": np.tile(np.repeat(SUN, per_hour), days).tolist()}, **size}
        if draw(st.booleans()):
            size = draw(st.sampled_from([{"existing_kwh": 4}, {"cost_per_kwh": 0.1, "max_kwh": 6}]))
            home["battery"] = {**draw(batteries()), **size}
        households.append(home)
    base = random.uniform(0.1, 0.3, steps).round(2)
    base[random.integers(0, steps, draw(st.sampled_from([0, 0, 3])))] = -0.2
    alpha, export = draw(st.sampled_from([0, 0.05])), draw(st.sampled_from([0, 0.05, 0.12]))
    pricing = {"type": "load_dependent", "alpha": alpha, "base": {"values": base.tolist()}, "export": export}
    horizon = {"step_minutes": 60 // per_hour, "overnight": draw(st.sampled_from(["next_day", "same_day"]))}
    return households, pricing, days, horizon


def check_battery(battery, capacity, charge, discharge, stored, hours):
    start = {"cyclic": stored[-1], "empty": 0, "half_full": capacity / 2}[battery["boundary"]]
    kept = battery["retention_per_hour"] ** hours * np.r_[start, stored[:-1]]
    gained = battery["charge_efficiency"] * charge - discharge / battery["discharge_efficiency"]
    assert stored == pytest.approx(kept + gained, abs=1e-5)
    assert stored.max() <= capacity + 1e-5
    assert np.maximum(charge, discharge).max() <= (battery["c_rate"] or 1e9) * capacity * hours + 1e-5
    assert battery["boundary"] != "half_full" or stored[-1] == pytest.approx(capacity / 2, abs=1e-5)


def check_appliance(appliance, energy, days, per_hour, overnight):
    opens, closes = (int(end[:2]) for end in (appliance.get("window") or appliance["windows"][0]).split("-"))
    day_steps, inside = 24 * per_hour, np.zeros(len(energy), dtype=bool)
    for day in range(days):
        offsets = opens * per_hour + np.arange((closes - opens) % 24 * per_hour)
        steps = (day * day_steps + (offsets % day_steps if overnight == "same_day" else offsets)) % len(energy)
        inside[steps] = True
        power = energy[steps] * per_hour
        running = np.flatnonzero(power > 1e-5)
        if appliance["type"] == "fixed":
            assert power == pytest.approx(appliance["power_kw"])
        elif appliance["type"] == "shiftable":
            assert power[running[0] : running[-1] + 1] == pytest.approx(np.repeat(appliance["profile_kw"], per_hour))
        else:
            if appliance["type"] == "flexible_block":
                assert running[-1] - running[0] + 1 == len(running) == 2 * per_hour
                power = power[running]
            assert power.sum() / per_hour == pytest.approx(appliance["energy_kwh"], abs=1e-5)
            assert appliance["min_kw"] - 1e-5 <= power.min() <= power.max() <= appliance["max_kw"] + 1e-5
    assert not energy[~inside].any()


@settings(max_examples=60)
@given(streets(), st.sampled_from(["pareto", "nash"]))
def test_every_plan_obeys_the_physics_and_costs_what_it_says(street, strategy):
    households, pricing, days, horizon = street
    per_hour = 60 // horizon["step_minutes"]
    built = scenario(*households, pricing=pricing, days=days, finance={"daily_interest_rate": RATE}, **horizon)

    result = commonwatt.plan(built, strategy, baseline=False)

    trading_can_pay = min(pricing["base"]["values"]) < pricing["export"]
    for warning in result.summary.warnings:
        assert "no largest size" in warning or (trading_can_pay and "trades with the grid" in warning)
    demand, pv, charge, discharge, stored, imports, exports = (
        flow(result, name) for name in result.schedule.columns[2:]
    )
    assert result.schedule.iloc[:, 2:].min(axis=None) >= 0
    assert imports - exports == pytest.approx(demand + charge - discharge - pv, abs=1e-5)
    assert not np.minimum(charge, discharge).any()
    assert not np.minimum(imports, exports).any()
    price = np.array(pricing["base"]["values"]) + pricing["alpha"] * imports.sum(axis=0) * per_hour
    discount = (1 + RATE) ** -np.repeat(np.arange(1.0, days + 1), 24 * per_hour)
    for n, (home, row) in enumerate(zip(households, result.summary.households, strict=True)):
        used = np.array(home["load"]["values"]) / per_hour
        for appliance in home["appliances"]:
            energy = appliance_kwh(result, appliance["name"], row.name)
            check_appliance(appliance, energy, days, per_hour, horizon["overnight"])
            used += energy
        assert demand[n] == pytest.approx(used, abs=1e-7)
        roof, battery = home.get("pv", {}), home.get("battery", {})
        assert (pv[n] <= row.pv_kw * np.tile(np.repeat(SUN, per_hour), days) / per_hour + 1e-5).all()
        assert home["max_export_kw"] is None or exports[n].max() * per_hour <= home["max_export_kw"] + 1e-5
        if battery:
            check_battery(battery, row.battery_kwh, charge[n], discharge[n], stored[n], 1 / per_hour)
        purchases = roof.get("cost_per_kw", 0) * row.pv_kw + battery.get("cost_per_kwh", 0) * row.battery_kwh
        bills = (discount * (price * imports[n] - pricing["export"] * exports[n])).sum()
        assert row.cost == pytest.approx(bills + purchases, abs=1e-7)


@settings(max_examples=20)
@given(batteries(), st.integers(0, 1000))
def test_a_bought_battery_behaves_as_an_existing_one_of_that_size(battery, seed):
    load = {"values": np.random.default_rng(seed).gamma(1, 1, 48).round(2).tolist()}
    home = {"load": load, "pv": {"yield": {"values": SUN * 2}, "existing_kw": 4}}

    def planned(**size):
        built = scenario({**home, "battery": battery | size}, days=2, finance={"daily_interest_rate": RATE})
        return commonwatt.plan(built, baseline=False)

    bought = planned(cost_per_kwh=0.05)
    size = bought.households["battery_kwh"].item()
    existing = planned(existing_kwh=size)

    assert size > 0.5
    assert bought.total_cost - 0.05 * size == pytest.approx(existing.total_cost, rel=1e-6, abs=1e-7)
    assert flow(bought, "import_kwh") == pytest.approx(flow(existing, "import_kwh"), abs=2e-3)
