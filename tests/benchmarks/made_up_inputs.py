"""What made-up inputs cost: `python tests/benchmarks/made_up_inputs.py [sunshine|use]`. It reads ../shared/data.

Each home is sized from its real data, and from made-up data with the same yearly sum. The sizes from the made-up data
are then run on the real data. The equipment and finance are the defaults of `commonwatt size`.
"""

import logging
import sys
from pathlib import Path

import commonwatt
from commonwatt.reading import inspect_file

DATA = Path(__file__).resolve().parents[3] / "shared" / "data"
VIENNA = {"file": DATA / "meter/austria/wiener_netze_year.csv"}
CALIFORNIA = {"file": DATA / "meter/us_csv/pge_2024_year.csv"}
AUSGRID = {"file": DATA / "homes/ausgrid_customer12_kw.csv", "unit": "kW"}
PV = {"cost_per_kw": 1300, "fixed_cost": 1000, "max_kw": 10, "panel_kw": 0.44}
BATTERY = {"c_rate": 0.5, "charge_efficiency": 0.9**0.5, "discharge_efficiency": 0.9**0.5}
BATTERY_OFFER = {"cost_per_kwh": 500, "max_kwh": 20, "module_kwh": 2.5, "life_years": 15}


def homes():
    """Name, load, PV output, time zone and roof. A roof whose direction is not published gets the default."""

    def roof(latitude, longitude, **direction):
        return {"latitude": latitude, "longitude": longitude, **direction}

    def pv(name):
        return {"file": DATA / "pv" / name}

    yield "Glasgow", VIENNA, pv("pvgis_glasgow_4kwp_2023.csv"), "Europe/London", roof(55.829, -4.276, tilt=35)
    yield "facade", VIENNA, pv("pvgis_facade_0.39kwp_2020.json"), "Europe/Berlin", roof(48.546, 9.058, tilt=90)
    yield "Denver", CALIFORNIA, pv("pvwatts_old_denver_4kw.csv"), "America/Denver", roof(39.73, -105.18, tilt=20)
    output = AUSGRID | {"column": "GG", "rated_kw": 1.04}
    yield "Sydney", AUSGRID | {"column": "GC"}, output, "Australia/Sydney", roof(-33.87, 151.21)
    for number in (1, 2, 3, 4, 5, 6, 8, 9, 10, 11, 13, 16, 17):
        column = f"home{number:02}"
        load = {"file": DATA / "homes/load_kwh.csv", "column": column, "unit": "kWh"}
        output = {"file": DATA / "homes/pv_kw_per_kw.csv", "column": column, "unit": "kW", "rated_kw": 1}
        yield f"Fontana {number}", load, output, "America/Los_Angeles", roof(34.09, -117.44)


def yearly_kwh(series):
    report = inspect_file(**series)
    return report.total_kwh / (report.rated_kw or 1) * 8760 * 60 / (report.readings * report.step_minutes)


def planned(zone, load, source, sizes=None):
    pv, battery = source | PV, BATTERY | BATTERY_OFFER
    if sizes:
        pv, battery = source | {"existing_kw": sizes.pv_kw}, BATTERY | {"existing_kwh": sizes.battery_kwh}
    scenario = {
        "horizon": {"timezone": zone},
        "finance": {"lifetime_years": 25, "interest_rate": 0.04, "price_growth": 0.02, "pv_ageing": 0.005},
        "pricing": {"type": "time_of_use", "price": 0.30, "export": 0.07},
        "households": [{"name": "home", "load": load, "pv": pv, "battery": battery}],
    }
    return commonwatt.plan(commonwatt.Scenario.model_validate(scenario), baseline=False).summary.households[0]


def compare(made_up, load, output, zone, roof):
    """The real plan, the made-up one, and what the made-up one's sizes really cost."""
    real = planned(zone, load, {"yield": output})
    if made_up == "sunshine":
        guess = planned(zone, load, {"type": "location", "yearly_yield": yearly_kwh(output), **roof})
    else:
        guess = planned(zone, {"yearly_kwh": yearly_kwh(load)}, {"yield": output})
    # The second battery is bought in year 15, and a third of its life is left in year 25.
    renewal = guess.battery_kwh * BATTERY_OFFER["cost_per_kwh"] * (1.04**-15 - 1.04**-25 / 3)
    return real, guess, planned(zone, load, {"yield": output}, guess).cost + guess.purchase_cost + renewal


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    print("home: kW and kWh from real data; from made-up data; their extra cost; error of the forecast cost")
    for name, *home in homes():
        real, guess, cost = compare(sys.argv[1] if sys.argv[1:] else "sunshine", *home)
        sizes = "; ".join(f"{one.pv_kw:.2f}, {one.battery_kwh:.1f}" for one in (real, guess))
        print(f"{name}: {sizes}; {cost / real.cost - 1:+.2%}; {guess.cost / cost - 1:+.1%}", flush=True)
