"""Writes streets of any size from the synthetic data of the `street` example."""

from pathlib import Path

import numpy as np
import pandas as pd
import yaml

import commonwatt

DATA = Path(commonwatt.__file__).parent / "examples" / "street.csv"
EQUIPMENT = {
    "buyer": ({"cost_per_kw": 1500, "max_kw": 10}, {"cost_per_kwh": 500}),
    "owner": ({"existing_kw": 4}, {"existing_kwh": 7}),
}
TURNS = ("buyer", "buyer", "owner", "buyer", "tenant")


def write_street(folder, homes, days, with_appliances, as_community=False):
    """Each load is one of the example's, moved by whole weeks and rescaled. A short horizon samples the year."""
    random, data = np.random.default_rng(0), pd.read_csv(DATA, index_col=0)
    roofs, sources = data.filter(like="_roof"), data.filter(regex="^[a-z]+$")
    hours = (24 * np.linspace(0, 364, days).astype(int)[:, None] + np.arange(24)).ravel()
    columns, households = {name: roofs[name].to_numpy()[hours] for name in roofs}, []
    for number in range(homes):
        name = f"home {number + 1}"
        load = np.roll(sources.iloc[:, number % sources.shape[1]], 168 * random.integers(-4, 5))
        columns[name] = (load[hours] * random.uniform(0.8, 1.8)).round(3)
        home = {"name": name, "load": {"file": "data.csv", "column": name, "unit": "kW"}}
        if (kind := TURNS[number % len(TURNS)]) in EQUIPMENT:
            pv, battery = EQUIPMENT[kind]
            home["pv"] = {"yield": {"file": "data.csv", "column": roofs.columns[number % roofs.shape[1]]}, **pv}
            home["battery"] = {"c_rate": 0.5, **battery}
        households.append(home | ({"appliances": _appliances(random)} if with_appliances else {}))
    folder.mkdir(parents=True, exist_ok=True)
    pd.DataFrame(columns, index=data.index[: len(hours)]).to_csv(folder / "data.csv")
    scenario = {
        "version": 1,
        "horizon": {"start": data.index[0][:10], "days": days},
        "finance": {"lifetime_years": 20, "interest_rate": 0.04},
        "pricing": {"type": "load_dependent", "base": 0.1, "alpha": 0.16 / homes, "export": 0.04},
        "households": households,
    }
    if as_community:
        night = {"window": "00:00-06:00", "price": 0.22}
        scenario["pricing"] = {"type": "time_of_use", "price": 0.3, "periods": [night], "export": 0.04}
        scenario["sharing"] = {"type": "pro_rata", "fee": 0.06}
        # Few have a roof to build on, so that there is something to share.
        for home in households[:: len(TURNS)]:
            home["pv"]["max_kw"] = 30
        for home in households[1 :: len(TURNS)] + households[3 :: len(TURNS)]:
            del home["pv"]
    (folder / "street.yaml").write_text(yaml.safe_dump(scenario, sort_keys=False))
    return folder / "street.yaml"


def _appliances(random):
    water_kwh, car_kwh = random.uniform([2, 3], [6, 11]).round(1).tolist()
    return [
        {"name": "water heater", "type": "flexible", "energy_kwh": water_kwh, "max_kw": 2.5},
        {"name": "car", "type": "flexible", "energy_kwh": car_kwh, "max_kw": 7.4, "window": "18:00-07:00"},
        {"name": "laundry", "type": "shiftable", "profile_kw": [1.0, 0.4], "window": "08:00-22:00"},
        {"name": "dishes", "type": "shiftable", "profile_kw": [1.1]},
    ]
