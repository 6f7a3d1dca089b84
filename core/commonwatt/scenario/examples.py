"""The scenarios that ship in the wheel."""

from __future__ import annotations

from pathlib import Path

from commonwatt.errors import InputError, suggest
from commonwatt.output import Output
from commonwatt.output.recognising import head
from commonwatt.scenario.loading import load_scenario, read_scenario
from commonwatt.scenario.model import Scenario

_FOLDER = Path(__file__).parent.parent / "examples"
_ON_THE_STREET = ("street", "community", "community-france", "community-spain", "community-italy")
_FILES = {"paper": ("paper.yaml",), **{name: (f"{name}.yaml", "street.csv") for name in _ON_THE_STREET}}


def load_example(name: str) -> Scenario:
    """`paper`, the three homes of Jung and Kim (2017); `street`, eight synthetic homes over a year; or `community`.

    `community-france`, `community-spain` and `community-italy` follow those countries' rules.
    """
    return load_scenario(_FOLDER / _files(name)[0])


def load_file_or_example(name: str) -> Scenario:
    if Path(name).is_file() or Path(name).suffix or Path(name).name != name:
        return read_scenario(Path(name), must_fit=True)
    if name not in _FILES:
        raise InputError(f"it is neither a file nor an example. {suggest(name, _FILES)}", file=name)
    return load_example(name)


def write_example(name: str, folder: Path, *, force: bool = False) -> Path:
    """Copy an example's files into a folder, and return the scenario's path."""
    contents = {file: (_FOLDER / file).read_bytes() for file in _files(name)}

    def is_unchanged(path: Path) -> bool:
        return head(path, len(contents[path.name]) + 1) == contents[path.name]

    with Output(folder, None, force=force, recognise=is_unchanged).writing(contents) as draft:
        for file, content in contents.items():
            (draft / file).write_bytes(content)
    return folder / next(iter(contents))


def _files(name: str) -> tuple[str, ...]:
    if name not in _FILES:
        raise InputError(f"there is no example '{name}'. {suggest(name, _FILES)}")
    return _FILES[name]
