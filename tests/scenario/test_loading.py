import json

import jsonschema
import numpy as np
import pandas as pd
import pytest

import commonwatt
from commonwatt import InputError, load_scenario
from commonwatt.scenario.examples import write_example
from commonwatt.scenario.saving import as_document
from commonwatt.scenario.schema import scenario_schema

HEAD = "version: 1\nhorizon: {start: 2024-01-01, days: 1}\npricing: {type: time_of_use, price: 0.3}\n"


@pytest.fixture
def load(tmp_path):
    def load(text, name="s.yaml", encoding="utf-8"):
        (tmp_path / name).write_text(text, encoding=encoding)
        return load_scenario(tmp_path / name)

    return load


def faults(load, text, **how):
    with pytest.raises(InputError) as caught:
        load(text, **how)
    return [(fault.line, str(fault)) for fault in caught.value.faults]


def test_every_fault_is_reported_at_once_with_its_line_and_mend(load):
    found = faults(
        load,
        HEAD
        + """finanse: {}
households:
  - name: a
    lod: 1
    battery: {charge_efficiency: 95}
  - name: b
    appliances:
      - {type: flexibel}
      - {type: flexible, energy_kwhh: 1, max_kw: 2, window: 19:00}
""",
    )
    expected = [
        (4, "Did you mean 'finance'?"),
        (7, "households[0].lod: there is no such key. Did you mean 'load'?"),
        (8, "Write 5% as 0.05"),
        (11, "Did you mean 'flexible'?"),
        (12, "'19:00' is not a window"),
        (12, "Did you mean 'energy_kwh'?"),
    ]
    assert [line for line, _ in found] == [line for line, _ in expected]
    for (_, text), (_, words) in zip(found, expected, strict=True):
        assert words in text
        assert "s.yaml" in text


@pytest.mark.parametrize("name", ["no", "on", "19:00", "1e3", "007", "1.10", "2024-01-01", "0x1F", "true", "=1+1"])
def test_a_name_stays_as_it_was_written_and_saved(load, tmp_path, name):
    scenario = load(f"{HEAD}households:\n  - name: {name}\n")
    commonwatt.save_scenario(scenario, tmp_path / "again.yaml")
    assert scenario.households[0].name == name
    assert load_scenario(tmp_path / "again.yaml") == scenario


@pytest.mark.parametrize(("text", "value"), [("1e-3", 0.001), ("010", 10), ("1_000", 1000), (".5", 0.5), ("2.", 2)])
def test_numbers_are_decimal(load, text, value):
    assert load(f"{HEAD}households: [{{name: a, max_import_kw: {text}}}]").households[0].max_import_kw == value


@pytest.mark.parametrize(
    ("homes", "words"),
    [
        ("[{name: a, max_import_kw: no}]", "must be a number"),
        ("[{name: a, max_import_kw: true}]", "expected a number"),
        ("[{name: a, max_import_kw: 1:30}]", "must be a number"),
        ("[{name: a, max_import_kw: .nan}]", "must be a number"),
        ("[{name: a, max_import_kw: 1,5}]", "decimal comma"),
        ("[{name: a, load: 1, load: 2}]", "also on line 4"),
        ("\n  - name: a\n    max_import_kw:\n", "has no value"),
        ("[{name: a}, {name: a}]", "more than one home is named 'a'"),
        ("[{name: !!python/name:os.system a}]", "tags are not read"),
        ("[{name: a}]\n---\nversion: 1", "second document"),
        ("\n\t- name: a", "not tabs"),
        ("[]", "must list the homes"),
        ("[3]", "must be keys and values"),
        ("&a [*a]", "no finished &a"),
        ("[" * 100 + "]" * 100, "nested over the limit"),
        ("[&a0 [1, 1]" + "".join(f", &a{n + 1} [*a{n}, *a{n}]" for n in range(40)) + "]", "aliases stand for over"),
        ("[{name: a, count: 1000001}]", "1000000"),
    ],
    ids=lambda text: text[:30],
)
def test_habits_and_mistakes_are_refused_by_name(load, homes, words):
    [(line, text)] = faults(load, f"{HEAD}households: {homes}")
    assert words in text
    assert line >= 4


@pytest.mark.parametrize(("version", "words"), [("", "Write `version: 1`"), ("version: 2\n", "Upgrade commonwatt")])
def test_the_version_is_checked(load, version, words):
    [(_, text)] = faults(load, HEAD.replace("version: 1\n", version) + "households: [{name: a}]")
    assert words in text


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_marked_encodings_are_read(load, encoding):
    assert load(f"{HEAD}households: [{{name: Zoë}}]", encoding=encoding).households[0].name == "Zoë"


@pytest.mark.parametrize(("encoding", "doubts"), [("cp1252", 1), ("utf-16-le", 0), ("utf-8", 0)])
def test_an_unmarked_code_page_is_guessed_aloud(load, encoding, doubts):
    scenario = load(f"# 5 €\r\n{HEAD}households: [{{name: Zoë}}]\r\n\x1a", encoding=encoding)
    assert scenario.households[0].name == "Zoë"
    assert ["s.yaml, line 5" in note and "'Zoë'" in note for note in scenario._origin.warnings] == [True] * doubts


def test_json_keeps_its_lines_and_its_escapes(load):
    document = as_document(load(f"{HEAD}households: [{{name: 🏠 \\ud83d, load: 1}}]"))
    text = json.dumps(document, indent="\t")
    assert as_document(load(text, name="s.json")) == document
    [(line, message)] = faults(load, text.replace('"load"', '"lod"'), name="s.json")
    assert '"load"' in text.splitlines()[line - 1]
    assert "Did you mean 'load'?" in message


def test_defaults_a_table_and_a_count_spell_out_the_homes(load, tmp_path):
    (tmp_path / "homes.csv").write_text("name;count;load;pv.max_kw;battery\n007;2;0,5;;null\nd;;;3;\n")
    scenario = load(
        HEAD
        + """household_table: homes.csv
household_defaults:
  load: {per_day: [1]}
  pv: {yield: 0.2, existing_kw: 1, max_kw: 8}
  battery: {existing_kwh: 5}
households:
  - &a {name: a, pv: {existing_kw: 2}, load: {values: [1]}}
  - {<<: *a, name: b, pv: null}
"""
    )
    homes = [
        (h.name, as_document(h.load), h.pv and (h.pv.existing_kw, h.pv.max_kw), bool(h.battery))
        for h in scenario.households
    ]
    assert homes == [
        ("a", {"values": [1]}, (2, 8), True),
        ("b", {"values": [1]}, None, True),
        ("007 1", 0.5, (1, 8), False),
        ("007 2", 0.5, (1, 8), False),
        ("d", {"per_day": [1]}, (1, 3), True),
    ]


def test_faults_point_at_the_defaults_or_the_row(load, tmp_path):
    (tmp_path / "homes.csv").write_text('name,max_import_kw\nb,1\nc,"1,400"\n')
    found = faults(load, HEAD + "household_table: homes.csv\nhousehold_defaults:\n  battery: {c_rat: 1}\n")
    assert len(found) == 2
    assert "homes.csv, line 3: max_import_kw: it is '1,400'" in found[0][1]
    assert "s.yaml, line 6: household_defaults.battery.c_rat" in found[1][1]


@pytest.mark.parametrize(("row", "words"), [("b;1.400", "thousands or a fraction"), ("Total;3", "row of totals")])
def test_a_spreadsheets_habits_are_read_or_refused(load, tmp_path, row, words):
    table = "sep=;\nName;Load\na;0,125\n"
    (tmp_path / "homes.csv").write_text(table)
    assert load(HEAD + "household_table: homes.csv").households[0].load == 0.125
    (tmp_path / "homes.csv").write_text(table + row)
    [(line, text)] = faults(load, HEAD + "household_table: homes.csv")
    assert (line, words in text) == (4, True)


def test_a_fault_found_in_planning_names_the_line_that_was_written(load):
    scenario = load(f"{HEAD}households:\n  - {{name: a, count: 3}}\n  - {{name: b, load: 2, max_import_kw: 1}}\n")
    with pytest.raises(commonwatt.InfeasibleError, match=r"line 6: households\[1\].max_import_kw: home 'b'"):
        commonwatt.plan(scenario)


@pytest.mark.parametrize("name", ["paper", "street"])
@pytest.mark.parametrize("suffix", ["yaml", "json"])
def test_examples_fit_the_schema_and_survive_saving(tmp_path, name, suffix):
    scenario = load_scenario(write_example(name, tmp_path))
    commonwatt.save_scenario(scenario, tmp_path / "copy" / f"s.{suffix}")
    again = load_scenario(tmp_path / "copy" / f"s.{suffix}")
    assert as_document(again, lambda path: str(path.resolve())) == as_document(
        scenario, lambda path: str(path.resolve())
    )
    assert commonwatt.Scenario.model_validate_json(scenario.model_dump_json()) == scenario
    validator = jsonschema.Draft202012Validator(scenario_schema(commonwatt.PluginManager()))
    document = as_document(scenario)
    assert validator.is_valid(document)
    document["households"][0]["appliances"][0]["colour"] = "red"
    assert not validator.is_valid(document)


def test_an_edited_example_is_not_overwritten(tmp_path):
    path = write_example("paper", tmp_path)
    path.write_text("mine")
    with pytest.raises(InputError, match="exists already"):
        write_example("paper", tmp_path)
    assert path.read_text() == "mine"


def test_pandas_series_survive_saving(tmp_path):
    load_kw = pd.Series(np.arange(48.0), pd.date_range("2024-01-01", periods=48, freq="30min", tz="Europe/Vienna"))
    scenario = load_scenario(
        {"pricing": {"type": "time_of_use", "price": 2}, "households": [{"name": "a", "load": load_kw}]}
    )
    commonwatt.save_scenario(scenario, tmp_path / "s.yaml")
    assert commonwatt.plan(load_scenario(tmp_path / "s.yaml")).total_cost == pytest.approx(load_kw.sum())
