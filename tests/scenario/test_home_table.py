"""The table of homes, as spreadsheets save it."""

import pytest

import commonwatt


@pytest.fixture
def load(tmp_path):
    def run(text, encoding="utf-8", **defaults):
        (tmp_path / "homes.csv").write_bytes(text.encode(encoding))
        scenario = {
            "horizon": {"start": "2025-06-02", "days": 1},
            "pricing": {"type": "time_of_use", "price": 0.2},
            "household_defaults": defaults,
            "household_table": tmp_path / "homes.csv",
        }
        return commonwatt.load_scenario(scenario)

    return run


@pytest.mark.parametrize(
    ("text", "encoding", "words"),
    [
        ("name;load\r\nZoë;0,5\r\n", "cp1252", "If 'Zoë' is misspelt"),
        ("name\tload\r\nZoë\t0.5\r\n", "utf-16-le", None),
        ('Our 12" street, by name\n\nName;Load\nZoë;0,5\n', "utf-8", None),
        ("name,load,Remarks,notes\nZoë,0.5,new roof,2019\n,,ask again\n", "utf-8", None),
        ("name,contact,load\nZoë,next door,0.5\n", "utf-8", "'contact' is not a key"),
        ("name,load,\nZoë,0.5,new roof\n", "utf-8", "Column 3 is not a key"),
        ("Abe,0.7\nname,load\nZoë,0.5\n", "utf-8", "Line 1 stands above the header"),
    ],
)
def test_what_surrounds_the_homes_is_passed_over(load, text, encoding, words):
    scenario = load(text, encoding)
    assert [(home.name, home.load) for home in scenario.households] == [("Zoë", 0.5)]
    assert [words in warning for warning in scenario._origin.warnings] == ([True] if words else [])


@pytest.mark.parametrize(
    ("header", "cell"), [("laod", "1"), ("load file", "a.csv"), ("batery.type", "battery"), ("demand", "0.5")]
)
def test_a_misspelt_key_is_refused_on_its_line(load, header, cell):
    with pytest.raises(commonwatt.InputError, match=r"line 3: .*there is no such key"):
        load(f"Title\nname,{header}\na,{cell}\n")


def test_names_stay_as_written(load):
    names = ["001", "1e3", "null", "~", "true"]
    assert [home.name for home in load("\n".join(["name", *names])).households] == names


def test_a_blank_load_is_not_zero_in_silence(load):
    table = "name,load\na,\nb,0\nc,null\nd,1\n"
    [warning] = [note for note in commonwatt.plan(load(table)).summary.warnings if "homes.csv" in note]
    assert "No load is given for 'a' (line 2), so" in warning
    assert not load(table, load=0.5)._origin.warnings


@pytest.mark.parametrize(
    ("table", "names", "words"),
    [
        ("name,load\na,1\nb,\n\nExported on 3 March", "a b", "Line 5, 'Exported on 3 March', was passed over"),
        ("name;load\na;1\nb;2\nStand: März 2025;", "a b", "passed over as a footer"),
        ("load,name\n1,a\n,\nPage 1 of 1,", "a", "passed over as a footer"),
        ("name\na\nb\n\n© The council", "a b", "passed over as a footer"),
        ("name\na\nb\n\nVertraulich", "a b Vertraulich", "Line 5 holds only 'Vertraulich', and was taken as a home"),
        ("name,load\na,1\nb,2\nDraft", "a b Draft", "If it is a footer"),
        ("name,load\na,1\nb,2\nMoyenne,1.5", "a b Moyenne", "If it sums up the others"),
        ("name,load\na,\nb,2\nc,", "a b c", None),
        ("name,load\n#1,1\n#2,", "#1 #2", None),
        ("name\na\nb\nSummerhouse", "a b Summerhouse", None),
    ],
)
def test_a_footer_is_no_home_in_silence(load, table, names, words):
    scenario = load(table, load=0.5)
    assert [home.name for home in scenario.households] == names.split()
    assert [words in warning for warning in scenario._origin.warnings] == ([True] if words else [])
