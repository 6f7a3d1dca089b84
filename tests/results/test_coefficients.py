from collections import Counter

import numpy as np
import pytest

from commonwatt import InputError, load_example, load_result, load_scenario, plan
from commonwatt.planning.output_check import check_result_folder
from commonwatt.results.coefficients import millionths


def planned(sharing, horizon):
    """The roof's 3 kW meet the loads exactly. At 10:00 and 11:00, b takes all."""
    early = [hour in (10, 11) for hour in range(24)]
    homes = [{"name": name, "load": 1} for name in ("a", "b", "c;=")]
    if sharing.get("hourly_keys"):
        homes = [
            home | {"load": {"values": [3.0 * (home["name"] == "b") if on else 1 for on in early]}} for home in homes
        ]
    homes.append({"name": "roof", "owners": {"a": 1}, "pv": {"existing_exports": 3}})
    pricing = {"type": "time_of_use", "price": 0.3, "export": 0.1}
    keys = {"horizon": {"days": 1, **horizon}, "pricing": pricing, "sharing": {"type": "static", **sharing}}
    return plan(load_scenario({**keys, "households": homes}), baseline=False)


def test_rounded_keys_sum_to_exactly_one():
    keys = np.random.default_rng(0).dirichlet(np.ones(37), 500).T
    rounded = millionths(keys)
    assert (rounded.sum(axis=0) == 1_000_000).all()
    assert np.abs(rounded - 1e6 * keys).max() < 1


def test_chosen_keys_are_saved_and_given_ones_are_not(tmp_path):
    planned({"keys": "optimise"}, {"start": "2025-06-02"}).save(tmp_path, report=False)
    load_result(tmp_path).save(tmp_path / "again", report=False)
    names, keys = zip(
        *(row.split(";") for row in (tmp_path / "again/CAU_2025.txt").read_text().splitlines()), strict=True
    )
    assert (names, sorted(keys)) == (("a", "b", "c ="), ["0,333333", "0,333333", "0,333334"])
    planned({}, {"start": "2025-06-02"}).save(tmp_path, report=False)
    assert not list(tmp_path.glob("*.txt"))


@pytest.mark.parametrize(
    ("horizon", "hour"),
    [({"start": "2025-07-01"}, 11), ({"start": "2024-07-01", "timezone": "Europe/Madrid"}, 10)],
)
def test_hourly_keys_fill_the_hours_of_a_year(tmp_path, horizon, hour):
    planned({"keys": "optimise", "hourly_keys": True}, horizon).save(tmp_path, report=False)
    rows = [row.split(";") for row in (tmp_path / f"CAU_{horizon['start'][:4]}.txt").read_text().splitlines()]
    sums = Counter()
    for _, number, key in rows:
        sums[int(number)] += int(key.replace(",", ""))
    assert sums == dict.fromkeys(range(1, 8761), 1_000_000)
    whole = [int(number) - 181 * 24 for name, number, key in rows if (name, key) == ("b", "1,000000")]
    assert [number for number in whole if 0 < number <= 24] == [hour, hour + 1]


def test_a_users_own_file_of_that_name_is_refused_before_the_work(tmp_path):
    (tmp_path / "CAU_2025.txt").write_text("mine")
    with pytest.raises(InputError, match="CAU_2025"):
        check_result_folder(load_example("community-spain"), tmp_path, "auto", force=False)
