"""A run reads its own uploads, and nothing else."""

import stat
import zipfile

import pytest

from commonwatt import InputError, load_scenario
from commonwatt.fields.confinement import confined_to
from support.server import meter, odd_home, scenario, zipped

REFUSED = "only uploaded files"


@pytest.fixture
def outside(tmp_path):
    """A sound meter file, so that only the guard can be what refuses it."""
    (tmp_path / "outside.csv").write_bytes(meter())
    return tmp_path / "outside.csv"


def test_every_key_that_names_a_file_is_refused_at_its_line(server, outside):
    paths = [outside, outside.parent, outside.parent / "*.csv", outside.parent / "none.csv", "../a.csv", "..\\a.csv"]
    paths += ["*/../../*", "~/none.csv", "~nobody-at-all/a.csv", f"{server.url}page/example.yaml", outside.as_uri()]
    keys = [f"load: {{file: '{path}'}}" for path in paths]
    keys += [
        f"load: {{file: [a.csv, {outside}]}}",
        f"load: {{file: a.csv, more_files: [{outside}]}}",
        f"pv: {{yield: {{file: {outside}}}, existing_kw: 1}}",
        f"pv: {{existing_exports: {{file: {outside}}}}}",
        f"pv: {{type: pvlib, weather: {outside}, existing_kw: 1}}",
        f"pricing: {{type: time_of_use, price: {{file: {outside}}}}}",
    ]
    homes = [*(f"{{name: h{at}, {each}}}" for at, each in enumerate(keys)), odd_home(f"data: {outside}")]
    errors = server.errors(server.submit("plan", {"a.csv": meter()}, scenario=scenario(*homes)))
    assert {(each["file"], each["line"]) for each in errors if REFUSED in each["message"]} == {
        ("scenario.yaml", line) for line in range(5, 5 + len(homes))
    }


def test_so_are_tables_of_homes_and_bare_paths(server, outside):
    table = {"homes.csv": f"name,load.file\nb,{outside}\n".encode()}
    for text, file in (
        (scenario(top=f"household_table: {outside}\n"), "scenario.yaml"),
        (scenario(top="household_table: homes.csv\n"), "homes.csv"),
        (scenario(odd_home(f"bare: {outside}")), "scenario.yaml"),
    ):
        [error] = server.errors(server.submit("plan", table, scenario=text))
        assert (REFUSED in error["message"], error["file"]) == (True, file)


def test_so_are_the_keys_of_the_other_flows(server, outside):
    for kind, keys in (
        ("home", {"meter": str(outside), "price": 0.3}),
        ("home", {"meter": "a.csv", "weather": str(outside), "price": 0.3}),
        ("community", {"pv": str(outside), "price": 0.3}),
        ("inspect", {"more_files": [str(outside)]}),
    ):
        assert REFUSED in server.errors(server.submit(kind, {"a.csv": meter()}, keys=keys))[0]["message"]


def test_patterns_and_folders_find_only_the_runs_own_files(server):
    server.upload("data/other.csv", meter(row=lambda _: 50))
    homes = ["{name: a, load: {file: data}}", "{name: b, load: {file: '**/*.csv'}}"]
    run = server.submit("plan", {"data/a.csv": meter(row=lambda _: 1)}, scenario=scenario(*homes))
    assert server.answer(run)["data"]["total_cost"] == pytest.approx(2 * 24 * 0.25)


def test_links_and_names_in_a_zip_lead_nowhere(server, outside):
    link = zipfile.ZipInfo("link.csv")
    link.external_attr = (stat.S_IFLNK | 0o777) << 16
    escaped = outside.with_name("escaped.csv")
    archive = zipped({link: str(outside), f"{'../' * 12}{escaped}": meter(row=lambda _: 1)})
    assert server.answer(server.submit("inspect", {"a.zip": archive}))["data"]["total_kwh"] == 48
    assert not escaped.exists()


def test_a_link_on_the_disk_is_not_followed(outside):
    (folder := outside.with_name("uploads")).mkdir()
    (folder / "a.csv").symlink_to(outside)
    (path := folder / "scenario.yaml").write_text(scenario("{name: a, load: {file: a.csv}}"))
    with confined_to(folder), pytest.raises(InputError, match=REFUSED):
        load_scenario(path)
    assert load_scenario(path).households[0].load.file == folder / "a.csv"


@pytest.mark.parametrize(
    "name", ["../a", "a/../../b", "a//b", "..\\a", "~", ".a", "", "a\0", "a" * 300, "scenario.yaml"]
)
def test_an_upload_has_a_plain_name(server, name):
    assert server.upload(name, b"1")[0] == 422


def test_a_missing_file_goes_by_its_name(server):
    [error] = server.errors(server.submit("plan", scenario=scenario("{name: a, load: {file: none.csv}}")))
    assert (error["file"], error["message"]) == ("none.csv", "home 'a': there is no such file. Check the path.")


def test_a_tariff_file_is_kept_to_the_uploads(outside):
    pytest.importorskip("commonwatt_urdb")
    from commonwatt_urdb.rule import Urdb

    with confined_to(outside.with_name("uploads")), pytest.raises(ValueError, match=REFUSED):
        Urdb(file=outside)
