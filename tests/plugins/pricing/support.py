"""Small scenarios whose bills can be worked out by hand. 1 January 2024 is a Monday."""

import numpy as np

import commonwatt

LOSSLESS = {"charge_efficiency": 1, "discharge_efficiency": 1}
NOON = np.arange(24) == 12


def scenario(pricing, *homes, start="2024-01-01", days=1, finance=None, **horizon):
    return commonwatt.load_scenario(
        {
            "horizon": {"start": start, "days": days, **horizon},
            "finance": finance,
            "pricing": pricing,
            "households": [{"name": f"home{n}", **home} for n, home in enumerate(homes)],
        }
    )


def plan(pricing, *homes, **rest):
    return commonwatt.plan(scenario(pricing, *homes, **rest))


def cost(pricing, *homes, **rest):
    return plan(pricing, *homes, **rest).total_cost


def flow(result, column, home=0):
    return result.schedule[column].to_numpy().reshape(len(result.households), -1)[home]


def combined(*parts, **keys):
    return {"type": "combined", "parts": list(parts), **keys}


def flat(price, **keys):
    return {"type": "time_of_use", "price": price, **keys}


def daily(import_kwh, export_kwh):
    """A home that draws these kWh at 20:00 of each day, and has those to spare at noon."""
    load = np.outer(import_kwh, np.arange(24) == 20).ravel()
    return {"load": load, "pv": {"existing_kw": 100, "yield": np.outer(export_kwh, NOON).ravel() / 100}}
