"""Replaces several files of a folder as one step.

Files are written in a draft folder, and one rename makes it the pending folder. From then on they are the folder's
content: `current` finds each one, moved to its place or not, and the next save finishes a move that was cut off.
"""

from __future__ import annotations

import hashlib
import json
import os
import shutil
import sys
import uuid
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path, PurePath
from typing import Any

RECORD = ".commonwatt.json"
"""For each output in the folder, the digest of each file that was written."""
_DRAFT = ".commonwatt-draft-"
_PENDING = ".commonwatt-pending"
_JOURNAL = ".replaces.json"


def digest(path: Path) -> str | None:
    """None unless it is a plain file that can be read."""
    if path.is_symlink() or not path.is_file():
        return None
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return None


def current(path: Path) -> Path:
    """Where the file is that the last save left under this name. A study's plans lie one folder down."""
    whole = path.resolve()
    waiting = (folder / _PENDING / whole.relative_to(folder) for folder in whole.parents[:2])
    return next((each for each in waiting if os.path.isfile(each)), path)  # noqa: PTH113 (it never raises)


def recorded(folder: Path) -> dict[str, dict[str, str]]:
    outputs = _read(current(folder / RECORD))
    return {kind: _inside(files) for kind, files in outputs.items() if isinstance(files, dict)}


def being_replaced(folder: Path) -> dict[str, str]:
    """The digests of the files that a save which was cut off had yet to replace or remove."""
    return _inside(_read(folder / _PENDING / _JOURNAL))


@contextmanager
def drafting(folder: Path) -> Iterator[Path]:
    """An empty draft folder, while other saves into `folder` wait."""
    folder.mkdir(parents=True, exist_ok=True)
    with _locked(folder) as is_alone:
        for abandoned in folder.glob(f"{_DRAFT}*") if is_alone else ():
            shutil.rmtree(abandoned, ignore_errors=True)
        draft = folder / f"{_DRAFT}{uuid.uuid4().hex[:8]}"
        draft.mkdir()
        try:
            yield draft
        finally:
            shutil.rmtree(draft, ignore_errors=True)


def files_in(draft: Path) -> list[str]:
    return sorted(path.relative_to(draft).as_posix() for path in draft.rglob("*") if path.is_file())


def commit(draft: Path, replaced: Mapping[str, str | None]) -> None:
    """Make the draft the folder's content. `replaced` has the digest of each file that is to be replaced or removed."""
    (draft / _JOURNAL).write_text(json.dumps(replaced), encoding="utf-8")
    for name in files_in(draft):
        sync(draft / name)
    pending = draft.rename(draft.with_name(_PENDING))
    _sync_folder(pending.parent)
    finish(pending.parent, lambda _: True)


def finish(folder: Path, may_go: Callable[[str], bool]) -> None:
    """Move the pending files to their places. A file that is there already gives way only if `may_go` says so."""
    pending = folder / _PENDING
    if not pending.is_dir():
        return
    waiting = [name for name in files_in(pending) if name != _JOURNAL]
    journal = being_replaced(folder)
    # Summaries come last, for programs that watch the folder.
    for name in sorted(waiting, key=lambda name: (name.endswith(".json"), name == RECORD, "/" not in name)):
        if name == RECORD or not os.path.lexists(folder / name) or may_go(name):
            (folder / name).parent.mkdir(exist_ok=True)
            (pending / name).replace(folder / name)
    kept = {name for files in recorded(folder).values() for name in files}
    for name in journal.keys() - kept - set(waiting):
        if may_go(name):
            (folder / name).unlink(missing_ok=True)
        if "/" in name:
            with suppress(OSError):
                (folder / name).parent.rmdir()
    _sync_folder(folder)
    shutil.rmtree(pending)


def sync(path: Path) -> None:
    with path.open("r+b") as file:
        os.fsync(file.fileno())


def _sync_folder(folder: Path) -> None:
    with suppress(OSError), _opened(folder) as handle:
        os.fsync(handle)


@contextmanager
def _opened(folder: Path) -> Iterator[int]:
    handle = os.open(folder, os.O_RDONLY)
    try:
        yield handle
    finally:
        os.close(handle)


@contextmanager
def _locked(folder: Path) -> Iterator[bool]:
    """Whether the lock is held. Windows and some network drives lock no folders."""
    if sys.platform == "win32" or not os.access(folder, os.R_OK):
        yield False
        return
    import fcntl

    with _opened(folder) as handle:
        try:
            fcntl.flock(handle, fcntl.LOCK_EX)
            is_held = True
        except OSError:
            is_held = False
        try:
            yield is_held
        finally:
            if is_held:
                fcntl.flock(handle, fcntl.LOCK_UN)  # a forked worker may have a copy of the handle


def _read(path: Path) -> dict[str, Any]:
    try:
        document = json.loads(path.read_bytes())
    except (OSError, ValueError, RecursionError):
        return {}
    return document if isinstance(document, dict) else {}


def _inside(files: dict[str, Any]) -> dict[str, str]:
    """A folder may come from anyone, so its notes get no say over files outside it."""
    return {
        name: value
        for name, value in files.items()
        if isinstance(value, str) and not PurePath(name).anchor and ".." not in PurePath(name).parts
    }
