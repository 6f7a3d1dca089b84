"""Writes a scenario as a file that reads back the same."""

from __future__ import annotations

import json
import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import yaml
from pydantic import BaseModel
from pydantic_core import to_jsonable_python

from commonwatt.output import Output, input_files
from commonwatt.output.recognising import head
from commonwatt.scenario.document import NUMBER
from commonwatt.scenario.model import Scenario


class _Dumper(yaml.SafeDumper):
    """Quotes text such as `1e3`, which PyYAML alone would not take for a number."""


_Dumper.add_implicit_resolver("tag:yaml.org,2002:float", NUMBER, list("+-.0123456789"))


def save_scenario(scenario: Scenario, path: str | os.PathLike[str], *, force: bool = False) -> None:
    """Write YAML, or JSON if the name ends in `.json`. Data files stay where they are, named relative to it.

    A file that this did not write, or that was edited since, is replaced only with `force`, and a data file never.
    """
    path = Path(path)
    data = [file for file in input_files(scenario) if file != scenario._origin.path]
    folder = path.parent.resolve()
    document = _respelt(as_document(scenario, partial(_relative, folder)), {str(file): file for file in data}, folder)
    if path.suffix.lower() == ".json":
        text = json.dumps(document, indent=2, ensure_ascii=False) + "\n"
    else:
        text = yaml.dump(
            document, Dumper=_Dumper, sort_keys=False, allow_unicode=True, default_flow_style=None, width=120
        )
    content = text.encode()
    is_same = head(path, len(content) + 1) == content
    Output.file(path, data, force=force or is_same).write(path.name, content)


def _respelt(value: Any, files: dict[str, Path], folder: Path) -> Any:
    """Paths inside a plugin's mappings, which `as_document` leaves whole."""
    if isinstance(value, dict):
        return {key: _respelt(entry, files, folder) for key, entry in value.items()}
    if isinstance(value, list):
        return [_respelt(entry, files, folder) for entry in value]
    return _relative(folder, files[value]) if isinstance(value, str) and value in files else value


def _relative(folder: Path, path: Path) -> str:
    return Path(os.path.relpath(path.resolve(), folder)).as_posix() if path.anchor == folder.anchor else str(path)


def as_document(value: Any, paths: Callable[[Path], str] = str) -> Any:
    """A scenario, or a part of one, as JSON values with defaults left out."""
    if isinstance(value, BaseModel):
        return {
            field.alias or name: as_document(getattr(value, name), paths)
            for name, field in type(value).model_fields.items()
            if name in ("version", "type") or getattr(value, name) != field.default
        }
    if isinstance(value, tuple | list):
        return [entry if type(entry) is float else as_document(entry, paths) for entry in value]
    return paths(value) if isinstance(value, Path) else to_jsonable_python(value)
