"""Nothing replaces an input or a file of the user's, and what cannot be saved is found before solving."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

import commonwatt
from commonwatt import InputError, studies
from commonwatt.cli import make_app
from commonwatt.output import without_folders
from commonwatt.output.committing import RECORD
from commonwatt.results.study_folder import TABLES

SAVED = Path(__file__).parents[1] / "results" / "saved" / "1"
SCENARIO = """version: 1
horizon: {start: 2025-01-01, days: 1}
pricing: {type: load_dependent, base: 0.1, alpha: 0.02}
households:
  - {name: a, load: {file: METER}, appliances: [{name: car, type: flexible, energy_kwh: 4, max_kw: 3}]}
  - {name: b, load: 0.7}
"""
# The missing reading gives a warning that names the file.
METER = "time,load_kw\n" + "".join(f"2025-01-01 {hour:02}:00,0.{4 + hour % 3}\n" for hour in range(24) if hour != 9)
SIZE = "size meter.csv --pv meter.csv --price 0.3"


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("out").mkdir()
    write("meter.csv")


@pytest.fixture
def no_solving(monkeypatch):
    for name in ("planning.workbench.Stages", "sizing.size_home", "planning.planner.whole_problem"):
        monkeypatch.setattr(f"commonwatt.{name}", lambda *_, **__: pytest.fail("it began to solve"))


def write(meter, scenario="s.yaml"):
    (Path(scenario).parent / meter).write_text(METER)
    Path(scenario).write_text(SCENARIO.replace("METER", meter))


def run(command):
    assert CliRunner().invoke(make_app(), command.split(), catch_exceptions=False).exit_code == 0


def planned(scenario="s.yaml"):
    return commonwatt.plan(commonwatt.load_scenario(scenario))


def contents(folder="."):
    return {str(path): path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def refused(command, words):
    before = contents()
    with pytest.raises(InputError, match=words):
        run(command)
    assert contents() == before


@pytest.mark.usefixtures("no_solving")
@pytest.mark.parametrize("link", [os.symlink, os.link])
@pytest.mark.parametrize("source", ["meter.csv", "s.yaml"])
@pytest.mark.parametrize(
    ("command", "name"),
    [
        ("plan s.yaml --out out/../out", "street.csv"),
        ("plan s.yaml --checkpoint out/c.zip", "c.zip"),
        ("front s.yaml --out out", "nash.csv"),
        ("compare s.yaml --out out", "nash/schedule.csv"),
        ("export s.yaml out/p.lp", "p.lp"),
    ],
)
def test_not_even_force_replaces_an_input(command, name, source, link):
    Path("out", name).parent.mkdir(exist_ok=True)
    link(Path(source).absolute(), Path("out", name))
    refused(f"{command} --force", "input of this run")


@pytest.mark.usefixtures("no_solving")
@pytest.mark.parametrize(
    ("command", "name"),
    [
        *(("plan s.yaml --out out", name) for name in ("street.csv", "result.json", "report.html", "checkpoint.zip")),
        ("sweep s.yaml pricing.alpha --values 0.1 --out out", "households.csv"),
        ("export s.yaml out/p.mps", "p.mps"),
        ("example paper out", "paper.yaml"),
        (f"{SIZE} --write-scenario out/mine.yaml", "mine.yaml"),
        (f"{SIZE} --out out", "schedule.csv"),
    ],
)
def test_a_file_of_the_users_is_refused_before_solving(command, name):
    Path("out", name).write_text("time,import_kw,price\n")
    refused(command, f"{name}: it exists already")


@pytest.mark.usefixtures("no_solving")
def test_outputs_that_cannot_be_written_are_refused_before_solving():
    refused("plan s.yaml --out meter.csv/result", "cannot write here")
    refused("plan s.yaml --out out --checkpoint out/result.json", "--out writes here too")
    refused(f"{SIZE} --write-scenario meter.csv --force", "input of this run")
    Path("out/street.csv").mkdir()
    refused("plan s.yaml --out out --force", "folder or a device")
    if sys.platform == "linux":
        refused("plan s.yaml --out /proc", "cannot write here")


def test_the_papers_folder_is_guarded():
    pytest.importorskip("matplotlib")
    Path("out/figure-4.png").write_text("mine")
    refused("paper out --quick", "figure-4.png: it exists already")


def test_python_guards_the_inputs_too():
    write("street.csv")
    scenario = commonwatt.load_scenario("s.yaml")
    result, study, before = commonwatt.plan(scenario), studies.compare(scenario), contents()
    for save in (
        result.save,
        study.save,
        lambda _, force: commonwatt.save_scenario(scenario, "street.csv", force=force),
    ):
        with pytest.raises(InputError, match="input of this run"):
            save(".", force=True)
    assert contents() == before


def test_force_replaces_a_link_and_not_what_it_points_at():
    Path("mine.txt").write_text("mine")
    Path("out/street.csv").symlink_to("../mine.txt")
    refused("plan s.yaml --out out", "--force")
    run("plan s.yaml --out out --force")
    assert Path("mine.txt").read_text() == "mine"
    assert commonwatt.load_result("out").status == "optimal"


@pytest.mark.parametrize("has_record", [True, False])
def test_a_rerun_removes_its_own_outdated_tables_and_nothing_else(has_record):
    write("traces.csv", "out/s.yaml")
    pd.DataFrame({"mine": [1]}).to_parquet("out/traces.parquet")
    mine = contents("out")
    for tables in ("csv", "parquet", "csv"):
        run(f"plan out/s.yaml --out out --tables {tables}")
        if not has_record:
            Path("out", RECORD).unlink()
        assert mine.items() <= contents("out").items()
        assert [path.name for path in Path("out").glob("street.*")] == [f"street.{tables}"]
        assert commonwatt.load_result("out").traces.empty


def test_a_rerun_replaces_a_result_of_the_release_and_a_damaged_one():
    shutil.copytree(SAVED / "result", "out", dirs_exist_ok=True)
    for _ in range(2):
        planned().save("out")
        assert list(commonwatt.load_result("out").households.index) == ["a", "b"]
        Path("out/schedule.csv").write_text("time,hou")
    Path("out/street.csv").write_text(METER)
    refused("plan s.yaml --out out", "street.csv: it exists already")


@pytest.mark.parametrize("kind", TABLES)
def test_a_study_replaces_its_predecessor_and_holds_no_absolute_path(kind, tmp_path):
    given = {"sweep": (["households[0].load.file"], [str(tmp_path / "meter.csv")]), "verify": (planned(),)}
    if kind == "split":
        Path("s.yaml").write_text(
            Path("s.yaml").read_text().replace("load_dependent, base: 0.1, alpha: 0.02", "flat, price: 0.3")
            + "sharing: {type: pro_rata}\n"
        )
    options = {"points": 2} if "front" in kind else {}
    study = getattr(studies, kind)(commonwatt.load_scenario("s.yaml"), *given.get(kind, ()), **options)
    assert set(study.tables) == set(TABLES[kind])
    study.save("out")
    Path("out", RECORD).unlink()
    study.save("out")
    assert any(warning.startswith("meter.csv") for warning in study.warnings)
    assert not any(tmp_path.name.encode() in content for content in contents("out").values())
    with pytest.raises(InputError, match="not a study"):
        studies.Study.from_json(study.to_json()[:-40])


def test_a_study_does_not_break_the_plan_beside_it():
    run("plan s.yaml --out out")
    refused("compare s.yaml --out out", "belongs to the plan")
    refused("verify s.yaml out/result.json --out out --force", "own report")


def test_a_result_and_its_scenario_hold_no_absolute_path_and_verify_after_a_move(tmp_path):
    write("meter.csv", "out/first.yaml")
    scenario = commonwatt.load_scenario(tmp_path / "out/first.yaml")
    commonwatt.plan(scenario).save("out/result")
    commonwatt.save_scenario(scenario, tmp_path / "out/result/s.yaml")
    assert not any(tmp_path.name.encode() in content for content in contents("out").values())
    Path("out").rename("moved")
    assert studies.verify(commonwatt.load_scenario("moved/result/s.yaml"), "moved/result").details["passed"]


def test_files_of_one_name_stay_apart_and_units_stay(tmp_path):
    files = [tmp_path / "my flat" / "m.csv", tmp_path / "b" / "m.csv"]
    text = f"{files[0]}: 3 /kWh, as '{files[1]}' and {tmp_path / 'x.log'}"
    assert without_folders(text, files) == "my flat/m.csv: 3 /kWh, as 'b/m.csv' and x.log"


@pytest.mark.parametrize("name", ["copy.yaml", "copy.json"])
def test_a_saved_scenario_is_the_users_once_it_is_edited(name):
    scenario = commonwatt.load_scenario("s.yaml")
    commonwatt.save_scenario(scenario, name)
    commonwatt.save_scenario(commonwatt.load_scenario(name).model_copy(update={"name": "second"}), name)
    Path(name).write_text(Path(name).read_text().replace("second", "edited"))
    with pytest.raises(InputError, match="exists already"):
        commonwatt.save_scenario(scenario, name)
    commonwatt.save_scenario(scenario, name, force=True)
    assert commonwatt.load_scenario(name) == scenario


@pytest.mark.parametrize("name", ["p.lp", "p.mps"])
def test_an_export_replaces_an_earlier_one_until_that_is_edited(name):
    run(f"export s.yaml {name}")
    Path(RECORD).unlink()
    run(f"export s.yaml {name} --strategy nash")
    Path(name).write_text(Path(name).read_text() + "* mine\n")
    refused(f"export s.yaml {name}", "--force")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a full device")
@pytest.mark.parametrize("command", ["--version", "plan s.yaml --json"])
def test_a_full_standard_output_gets_one_line(command):
    Path("s.yaml").write_text(SCENARIO.replace("{file: METER}", "0.5"))  # with no warning of its own
    with Path("/dev/full").open("w") as full:
        arguments = [sys.executable, "-m", "commonwatt", *command.split()]
        done = subprocess.run(arguments, stdout=full, stderr=subprocess.PIPE, text=True, check=False)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert "standard output" in done.stderr


@pytest.mark.parametrize("parts", ["out", "out/*.csv"])
def test_no_table_is_saved_among_the_parts_of_an_input(parts, no_solving):
    Path("out/january.csv").write_text(METER)
    Path("s.yaml").write_text(SCENARIO.replace("METER", f"'{parts}'"))
    refused("plan s.yaml --out out --force", "would read it as a part of the input")
