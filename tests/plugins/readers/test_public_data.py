"""Real files, against totals that were worked out separately."""

import csv
import datetime as dt

import numpy as np
import pytest

from commonwatt.errors import InputError
from support.files import Run, inspect

YEARS = {
    "meter/enedis/conso_heure_2023_24.csv": (351, 5830.467),
    "meter/austria/wiener_netze_year.csv": (365, 2433.737),
    "meter/us_csv/pge_2024_year.csv": (366, None),
}


def same_start(found, expected):
    if expected.startswith("--") or "+" not in expected or len(found) == 16:
        return found == expected.removesuffix("+00:00")
    return dt.datetime.fromisoformat(found) == dt.datetime.fromisoformat(expected)


def test_every_expected_figure(shared):
    with (shared / "data" / "expected.csv").open() as table:
        rows = list(csv.DictReader(table))
    assert rows
    for row in rows:
        report = inspect(shared / "data" / row["file"])
        keys = ("interval_minutes", "readings", "import_or_generation_kwh", "export_kwh")
        expected = [pytest.approx(float(row[key]), abs=6e-4) if row[key] else None for key in keys]
        assert [report.step_minutes, report.readings, report.total_kwh, report.export_kwh] == expected, row["file"]
        assert same_start(report.start, row["first_interval_start"]), row["file"]


@pytest.mark.parametrize("meter", YEARS)
def test_a_year_of_readings_meets_sunshine_from_elsewhere(shared, meter):
    days, total = YEARS[meter]
    run = Run(shared / "data" / meter)
    assert run.timeline.days == days
    if total:
        assert run(shared / "data" / meter).sum() == pytest.approx(total)
    for name, yearly in (
        ("pvgis_facade_0.39kwp_2020.json", 355.439 / 0.39),
        ("pvwatts_old_denver_4kw.csv", 5938.053 / 4),
    ):
        output = run(shared / "data" / "pv" / name, "yield")
        assert output.sum() / days == pytest.approx(yearly / 365, rel=0.01)
        assert 12 < np.average(run.timeline.minute / 60 + 0.5, weights=output) < 13.6


def test_price_files(shared):
    path = shared / "data" / "tariff" / "entsoe_fr_2022.csv"
    with path.open() as table:
        stated = [float(row[1]) / 1000 for row in list(csv.reader(table))[1:] if row[1]]
    assert Run(start="2022-01-01", days=365, timezone="Europe/Paris")(path, "price") == pytest.approx(stated)
    agile = Run(start="2018-04-02", days=1, step_minutes=30)
    with pytest.raises(InputError, match="cover 2018-02-19 00:00 to 2018-04-02 01:00"):
        agile(shared / "data" / "tariff" / "agile_energystats_2018.csv", "price")


@pytest.mark.parametrize(
    ("name", "quantity"),
    [("meter/austria/wiener_netze_feed_in.csv", "power"), ("pv/pvgis_no_power_excerpt.csv", "yield")],
)
def test_files_without_the_wanted_series_are_refused(shared, name, quantity):
    with pytest.raises(InputError, match="no column looks like"):
        Run(start="2024-05-01", days=1)(shared / "data" / name, quantity)
