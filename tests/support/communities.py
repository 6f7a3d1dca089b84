"""Small communities, and their bills by loops that owe nothing to the code under test."""

import numpy as np

import commonwatt
from support.streets import SUN, document, flow

RETAIL = {"type": "time_of_use", "price": 0.3, "export": 0.04}
FINANCE = {"lifetime_years": 15, "interest_rate": 0.04}
RULES = {
    "pro_rata": {"type": "pro_rata", "fee": 0.06},
    "static": {"type": "static", "fee": 0.06},
    "rounds": {"type": "rounds", "fee": 0.06},
    "premium": {"type": "premium", "reward": 0.11},
}


def community(sharing, *households, pricing=RETAIL, feeder=None, **rest):
    ties = {key: value for key, value in {"sharing": sharing, "feeder": feeder}.items() if value}
    return commonwatt.load_scenario(document(*households, pricing=pricing, **rest) | ties)


def metered(net_kwh):
    """A home with no choice, whose meter shows this in each hour."""
    net_kwh = np.resize(np.array(net_kwh, dtype=float), 24)
    home = {"load": {"values": net_kwh.clip(0).tolist()}}
    if net_kwh.min() < 0:
        home["pv"] = {
            "yield": {"values": ((-net_kwh).clip(0) / -net_kwh.min()).tolist()},
            "existing_kw": -net_kwh.min(),
        }
    return home


def village(seed=0):
    """A roof to build on, a battery to buy, an equipped home and a tenant, for one day."""
    random, sun = np.random.default_rng(seed), {"values": SUN}
    parts = [
        {"pv": {"yield": sun, "cost_per_kw": 1400, "max_kw": 12}},
        {"battery": {"cost_per_kwh": 350, "c_rate": 0.5}},
        {"pv": {"yield": sun, "existing_kw": 3}, "battery": {"existing_kwh": 4, "c_rate": 0.5}},
        {},
    ]
    return [{"load": {"values": random.gamma(2, 0.5, 24).round(3).tolist()}, **part} for part in parts]


def net_kwh(result):
    return flow(result, "import_kwh") - flow(result, "export_kwh")


def allocated(rule, imports, exported, keys):
    if rule in ("pro_rata", "premium"):
        return [each * min(1, exported / sum(imports)) if each else 0 for each in imports]
    given = [0.0] * len(imports)
    for _ in imports if rule == "rounds" else "1":
        takers = [n for n, key in enumerate(keys) if rule == "static" or (key and given[n] < imports[n])]
        left, weight = exported - sum(given), sum(keys[n] for n in takers)
        for n in takers:
            given[n] = min(imports[n], given[n] + left * keys[n] / weight)
    return given


def bills(sharing, net, retail=0.3, export=0.04, alpha=0.0):
    """Each member's bill at the mid-market price. `retail` may be a price for each."""
    count, rule, fee = len(net), sharing["type"], sharing.get("fee", 0)
    keys = list(sharing.get("keys", {}).values()) or [1 / count] * count
    totals = np.zeros(count)
    for step in np.transpose(net):
        imports, exports = step.clip(0), (-step).clip(0)
        received = np.array(allocated(rule, list(imports), exports.sum(), keys))
        shared = received.sum()
        given = exports * shared / (exports.sum() or 1)
        price = np.add(retail, alpha * (imports.sum() - shared * (rule != "premium")))
        if rule == "premium":
            totals += price * imports - export * exports - sharing["reward"] * (received + given) / 2
        else:
            paid = received * (price - fee + export) / 2
            totals += price * (imports - received) - export * (exports - given) + fee * received + paid
            totals -= paid.sum() * given / (shared or 1)
    return totals
