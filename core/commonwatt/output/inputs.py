"""The files that a run reads, and their names as a saved result may hold them."""

from __future__ import annotations

import os
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from commonwatt.fields.series import FileSeries

_FOLDERS = re.compile(r"""(?<![^\s'"(\[=])(?:[A-Za-z]:)?[/\\](?:[^\s'"/\\]+[/\\])+(?=[^\s'"/\\])""")


def input_files(*parts: Any) -> tuple[Path, ...]:
    """Every file that these scenarios, strategies or paths name, and those that a scenario was read from."""
    return tuple(dict.fromkeys(path.absolute() for path in _paths(parts, set())))


def _paths(value: Any, seen: set[object]) -> Iterator[Path]:
    if isinstance(value, Path):
        yield value
    elif isinstance(value, BaseModel | Mapping | tuple | list | set | frozenset) and id(value) not in seen:
        seen.add(id(value))  # copies of a home share their parts
        if isinstance(value, BaseModel):
            if isinstance(value, FileSeries) and (named := (value.file, value.more_files)) not in seen:
                seen.add(named)  # homes share files too
                yield from _data_files(value)
            if origin := (value.__pydantic_private__ or {}).get("_origin"):
                yield from origin.files
            value = vars(value)
        for entry in value.values() if isinstance(value, Mapping) else value:
            if entry is not None and type(entry) is not float:
                yield from _paths(entry, seen)


def _data_files(series: FileSeries) -> list[Path]:
    from commonwatt.reading.opening import data_files

    return data_files(series)


def without_folders(value: Any, files: Sequence[Path]) -> Any:
    """JSON values in which each of these files has the shortest name that tells it from the others.

    Any other path of this machine loses its folders too. Homes' names stay as they are.
    """
    names = _short_names(files)
    lengths = sorted({len(path) for path in names}, reverse=True)
    starts = re.compile("|".join({re.escape(Path(path).anchor) for path in names}) or "(?!)")

    def shorten(text: str) -> str:
        parts, done = [], 0
        for start in (found.start() for found in starts.finditer(text)):
            candidates = (text[start : start + length] for length in lengths if start >= done)
            if path := next((each for each in candidates if each in names), None):
                parts += [text[done:start], names[path]]
                done = start + len(path)
        text = "".join([*parts, text[done:]])
        return _FOLDERS.sub(_unless_real, text)

    def walk(item: Any) -> Any:
        if isinstance(item, dict):
            return {key: entry if key == "household" else walk(entry) for key, entry in item.items()}
        if type(item) in (list, tuple):
            return type(item)(map(walk, item))
        return shorten(str(item)) if isinstance(item, str | Path) else item

    return walk(value)


def _unless_real(found: re.Match[str]) -> str:
    return "" if os.path.isdir(found[0]) else found[0]  # noqa: PTH112 (it never raises)


def _short_names(files: Sequence[Path]) -> dict[str, str]:
    plain = {path: Path(os.path.normpath(path.absolute())).parts[1:] for path in files}
    endings = Counter(parts[start:] for parts in set(plain.values()) for start in range(len(parts)))
    names: dict[str, str] = {}
    for path, parts in plain.items():
        if parts:
            unique = (parts[start:] for start in reversed(range(len(parts))) if endings[parts[start:]] == 1)
            name = "/".join(next(unique, parts))
            names |= dict.fromkeys(
                (str(path.absolute()), os.path.normpath(path.absolute()), os.path.realpath(path)), name
            )
    return names
