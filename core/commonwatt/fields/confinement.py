"""Keeps a stranger's scenario to one folder. Every `DataFile` is checked as it is validated, before any is opened."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path, PureWindowsPath

# Not in pydantic's context, which a plugin that builds its own `FileSeries` would not pass on.
_FOLDER: ContextVar[Path | None] = ContextVar("confined_to", default=None)


@contextmanager
def confined_to(folder: Path) -> Iterator[None]:
    token = _FOLDER.set(folder.resolve())
    try:
        yield
    finally:
        _FOLDER.reset(token)


def check_confined(path: Path, start: Path) -> None:
    """Refuse a path, relative to `start`, that leads out. The words are the same whether or not it exists."""
    if (folder := _FOLDER.get()) is None:
        return
    is_home_or_url = re.match(r"~|[A-Za-z][\w+.-]*:[/\\]", str(path)) and not path.is_absolute()
    whole = start / path
    if (
        is_home_or_url
        or "\0" in str(path)
        or ".." in PureWindowsPath(path).parts
        or not whole.is_relative_to(folder)
        or not Path(os.path.realpath(whole)).is_relative_to(folder)
    ):
        raise ValueError("only uploaded files can be read here, and no other path or URL. Upload it, and give its name")
