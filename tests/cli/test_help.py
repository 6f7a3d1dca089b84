import re

import pytest
import typer
from typer.testing import CliRunner

from commonwatt.cli import make_app
from commonwatt.sizing import SizingRequest

COMMANDS = typer.main.get_command(make_app()).commands


@pytest.mark.parametrize("name", ["", *COMMANDS])
def test_a_switch_shows_no_value_and_no_flag_is_cut_short(name):
    shown = CliRunner().invoke(make_app(), [*name.split(), "--help"], env={"COLUMNS": "80"})
    assert shown.exit_code == 0
    assert "bool" not in shown.output
    assert "…" not in shown.output


@pytest.mark.parametrize("name", COMMANDS)
def test_each_flag_says_what_happens_without_it(name):
    flags = [flag for flag in COMMANDS[name].params if flag.opts[0].startswith("--")]
    assert [flag.name for flag in flags if not flag.help] == []
    unstated = [flag for flag in flags if flag.default is None and not flag.required]
    assert [flag.name for flag in unstated if not re.search("Default|Needed", flag.help)] == []


def test_the_defaults_in_the_help_of_size_are_the_real_ones():
    helps = {flag.name: flag.help for flag in COMMANDS["size"].params}
    for name, field in SizingRequest.model_fields.items():
        if type(field.default) in (int, float):
            assert helps[name].endswith(f"Default: {field.default:g}."), name
