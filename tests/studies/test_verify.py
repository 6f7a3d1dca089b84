import json

import pandas as pd
import pytest

import commonwatt
from commonwatt.studies import verify
from support.streets import FLAT, mixed_street, scenario


@pytest.fixture(scope="module")
def street():
    return mixed_street(3, appliances=True)


@pytest.fixture(scope="module")
def game(street):
    return commonwatt.plan(street, "nash")


def edit_summary(folder, change):
    summary = json.loads((folder / "result.json").read_text())
    change(summary)
    (folder / "result.json").write_text(json.dumps(summary))


def test_a_saved_plan_passes(street, game, tmp_path):
    game.save(tmp_path, report=False)
    study = verify(street, tmp_path)
    assert study.details["passed"]
    assert study.details["nash_gap"] <= 1e-3
    assert study.tables["households"]["recomputed_cost"].tolist() == pytest.approx(game.households["cost"].tolist())


def test_energy_from_nowhere_is_found(street, game, tmp_path):
    game.save(tmp_path, report=False)
    schedule = pd.read_csv(tmp_path / "schedule.csv")
    schedule.loc[schedule.query("household == 'home2'")["import_kwh"].idxmax(), "import_kwh"] -= 0.01
    schedule.to_csv(tmp_path / "schedule.csv", index=False)
    study = verify(street, tmp_path)
    assert study.tables["households"]["feasible"].tolist() == [True, True, False]
    assert "import_kwh at 2024-01-0" in study.findings[1]


def test_a_run_that_is_split_in_two_is_found():
    split = {"name": "washer", "type": "flexible", "energy_kwh": 1, "max_kw": 0.5, "window": "00:00-02:00"}
    whole = {"name": "washer", "type": "shiftable", "profile_kw": [1]}
    result = commonwatt.plan(scenario({"appliances": [split]}, pricing=FLAT))
    assert not verify(scenario({"appliances": [whole]}, pricing=FLAT), result).details["feasible"]


@pytest.mark.parametrize(("key", "failed"), [("cost", "costs_agree"), ("pv_kw", "feasible")])
def test_a_changed_figure_is_found(street, game, tmp_path, key, failed):
    game.save(tmp_path, report=False)
    edit_summary(tmp_path, lambda summary: summary["households"][0].update({key: 0.99 * summary["households"][0][key]}))
    details = verify(street, tmp_path).details
    assert (details["passed"], details[failed]) == (False, False)


def test_a_false_claim_of_equilibrium_is_found(street, tmp_path):
    commonwatt.plan(street).save(tmp_path, report=False)
    assert verify(street, tmp_path).details["passed"]
    edit_summary(tmp_path, lambda summary: summary.update(status="equilibrium", nash_gap=1e-4))
    assert verify(street, tmp_path).details["proof_holds"] is False


def test_another_street_is_refused(game):
    with pytest.raises(commonwatt.InputError, match="other homes"):
        verify(mixed_street(2), game)


@pytest.mark.parametrize(
    ("top_up_kwh", "is_of_0_1", "passes"), [(0.02, True, True), (0.02, False, False), (0.01, True, False)]
)
def test_a_result_of_0_1_is_checked_with_its_leaking_reserve(tmp_path, top_up_kwh, is_of_0_1, passes):
    """A reserve of 2 kWh lost 1% an hour, so resting on it took 0.02 kWh an hour from the grid."""
    battery = {"existing_kwh": 10, "min_soc": 0.2, "retention_per_hour": 0.99, "charge_efficiency": 1}
    street = commonwatt.load_scenario(
        {
            "horizon": {"start": "2025-03-17", "days": 1},
            "pricing": {"type": "flat", "price": 0.5},
            "households": [{"name": "home", "load": 1, "battery": battery}],
        }
    )
    commonwatt.plan(street).save(tmp_path, report=False)
    schedule = pd.read_csv(tmp_path / "schedule.csv").assign(charge_kwh=top_up_kwh, import_kwh=1 + top_up_kwh)
    schedule.to_csv(tmp_path / "schedule.csv", index=False)

    def as_saved_then(summary):
        summary["total_cost"] = summary["households"][0]["cost"] = 24 * 0.5 * (1 + top_up_kwh)
        if is_of_0_1:
            del summary["households"][0]["curtailed_kwh"]

    edit_summary(tmp_path, as_saved_then)
    study = verify(street, tmp_path)
    assert study.details["passed"] == passes
    assert any("rule of 0.1" in warning for warning in study.warnings) == passes
