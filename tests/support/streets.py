"""Small scenarios, and arithmetic on their results that owes nothing to the code under test."""

import numpy as np

import commonwatt

FLAT = {"type": "time_of_use", "price": 0.3}
RISING = {"type": "load_dependent", "alpha": 0.1, "base": 0.05}
SUN = [0] * 7 + [0.1, 0.3, 0.5, 0.7, 0.8, 0.8, 0.7, 0.5, 0.3, 0.1] + [0] * 7


def document(*households, pricing=RISING, days=1, finance=None, **horizon):
    return {
        "version": 1,
        "horizon": {"start": "2024-01-01", "days": days, **horizon},
        "pricing": pricing,
        "households": [{"name": f"home{n}", **home} for n, home in enumerate(households)],
        **({"finance": finance} if finance else {}),
    }


def scenario(*households, **rest):
    return commonwatt.load_scenario(document(*households, **rest))


def flow(result, column):
    """One column of the schedule, as homes by steps."""
    return result.schedule[column].to_numpy().reshape(len(result.households), -1)


def appliance_kwh(result, name, home="home0"):
    rows = result.appliances.query("household == @home and appliance == @name")
    return rows.set_index("time")["energy_kwh"].reindex(result.street.index, fill_value=0.0).to_numpy()


def mixed_street(homes, days=2, *, appliances=False, seed=0):
    """Buyers, equipped homes and homes with nothing, on seeded loads."""
    random = np.random.default_rng(seed)
    battery = {"c_rate": 0.5, "charge_efficiency": 0.95, "discharge_efficiency": 0.95}
    households = []
    for n in range(homes):
        home = {"load": {"values": random.gamma(2, 0.4, 24 * days).round(3).tolist()}}
        sun = {"values": (np.tile(SUN, days) * np.repeat(random.uniform(0.4, 1, days), 24)).round(3).tolist()}
        if n % 3 == 0:
            home |= {
                "pv": {"yield": sun, "cost_per_kw": 1400, "max_kw": 10},
                "battery": {"cost_per_kwh": 450, **battery},
            }
        elif n % 3 == 1:
            home |= {"pv": {"yield": sun, "existing_kw": 3}, "battery": {"existing_kwh": 5, **battery}}
        if appliances:
            home["appliances"] = [
                {"name": "car", "type": "flexible", "energy_kwh": 6, "max_kw": 3, "window": "19:00-07:00"},
                {"name": "washer", "type": "shiftable", "profile_kw": [0.9, 0.3], "window": "07:00-22:00"},
            ]
        households.append(home)
    pricing = {"type": "load_dependent", "base": 0.12, "alpha": 0.15 / homes, "export": 0.04}
    return scenario(*households, pricing=pricing, days=days, finance={"lifetime_years": 15, "interest_rate": 0.04})
