"""Decides what an output may replace: never an input, and a file that commonwatt did not write only by force."""

from __future__ import annotations

import json
import os
import shutil
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from fnmatch import fnmatch
from pathlib import Path

from commonwatt.errors import InputError
from commonwatt.output import committing
from commonwatt.output.committing import RECORD, digest


@dataclass(frozen=True)
class Output:
    """Files that belong together in a folder, and replace their predecessors as one."""

    folder: Path
    kind: str | None
    """Its key in the folder's record. Files of the same kind that a save does not write again are removed. None keeps
    no record, for files that stand alone: each is then replaced by itself."""
    inputs: Sequence[Path] = ()
    force: bool = False
    recognise: Callable[[Path], bool] = lambda _: False
    """Whether a file is this sort of output by its content, for one that is damaged or has no record."""
    family: Collection[str] = ()
    """Every name that an earlier output of this kind may have used."""
    shares: bool = False
    """Whether it may also replace a file of another output, as a study does a plan's report."""
    mend: str = "Name another place, or replace it with --force"

    @staticmethod
    def file(
        path: Path,
        inputs: Sequence[Path] = (),
        *,
        force: bool = False,
        recognise: Callable[[Path], bool] = lambda _: False,
    ) -> Output:
        """One file. Once it has been edited, it is the user's."""
        kind = f"file {path.name}"
        if kind in committing.recorded(path.parent):
            return Output(path.parent, kind, inputs, force)
        return Output(path.parent, kind, inputs, force, recognise)

    def check(self, names: Iterable[str], least_bytes: int = 0) -> None:
        """Refuse now what could not be saved after the work."""
        names = list(names)
        with self._reporting(names):
            self._require_free(names)
            for folder in {self.folder, *((self.folder / name).parent for name in names)}:
                if folder == self.folder or folder.is_dir():
                    with committing.drafting(folder) as draft:
                        (draft / "probe").write_bytes(b"\n")
                        committing.sync(draft / "probe")
            if (free := shutil.disk_usage(self.folder).free) < least_bytes:
                raise InputError(
                    f"it needs over {least_bytes / 1e6:,.1f} MB, and the disk has {free / 1e6:,.1f} MB free. "
                    "Make room, or name another place",
                    file=str(self.folder),
                )

    @contextmanager
    def writing(self, names: Iterable[str]) -> Iterator[Path]:
        """A folder in which to write these files. They take their places together if the block ends well."""
        names = list(names)
        with self._reporting(names):
            self._require_free(names)
            with committing.drafting(self.folder) as draft:
                self._recover()
                yield draft
                names = committing.files_in(draft)
                self._require_free(names)
                if self.kind is None:
                    for name in names:
                        committing.sync(draft / name)
                        (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
                        (draft / name).replace(self.folder / name)
                else:
                    self._commit(draft, self.kind, names)

    def write(self, name: str, content: str | bytes) -> None:
        """Save an output of one file."""
        with self.writing([name]) as draft:
            (draft / name).write_bytes(content.encode() if isinstance(content, str) else content)

    def obstacle(self, name: str) -> str | None:
        """Why this name cannot be written, if it cannot."""
        path = self.folder / name
        if not os.path.lexists(path):
            if parts := next((each for each in self.inputs if _would_take(each, path)), None):
                return f"the next run would read it as a part of the input '{parts.name}'. Name another place"
            above = next(folder for folder in path.absolute().parents if os.path.lexists(folder))
            return None if above.is_dir() else f"cannot write here ({above.name} is no folder). Choose another place"
        if self._is_input(path):
            return "it is an input of this run, and is never replaced. Name another place"
        if path.exists() and not path.is_file():
            return "it is a folder or a device, not a file. Name another place"
        if not (self.force or self._is_ours(name)):
            return f"it exists already, and is not as commonwatt wrote it. {self.mend}"
        return None

    def _require_free(self, names: Iterable[str]) -> None:
        found = {name: reason for name in names if (reason := self.obstacle(name))}
        if found:
            # An input comes first, since no flag gets past it.
            name = min(found, key=lambda name: not self._is_input(self.folder / name))
            raise InputError(found[name], file=str(self.folder / name))

    def _is_input(self, path: Path) -> bool:
        return path.exists() and any(each.exists() and path.samefile(each) for each in self.inputs)

    def _is_ours(self, name: str) -> bool:
        path, record = self.folder / name, committing.recorded(self.folder)
        if path.is_symlink() or not path.is_file():
            return False
        is_listed = self.kind is None or self.kind not in record or name in record[self.kind]
        if is_listed and self.recognise(path):
            return True
        lists = [files for kind, files in record.items() if self.shares or kind == self.kind]
        if self.kind in record:
            lists.append(committing.being_replaced(self.folder))
        known = {files[name] for files in lists if name in files}
        return bool(known) and digest(path) in known

    def _recover(self) -> None:
        old = committing.being_replaced(self.folder)

        def is_as_it_was(name: str) -> bool:
            path = self.folder / name
            return name in old and (digest(path) or "") == old[name] and not self._is_input(path)

        committing.finish(self.folder, is_as_it_was)

    def _commit(self, draft: Path, kind: str, names: list[str]) -> None:
        record = committing.recorded(self.folder)
        outdated = [
            name
            for name in {*record.get(kind, self.family)} - {*names}
            if self._is_ours(name) and not self._is_input(self.folder / name)
        ]
        others = {key: {name: files[name] for name in files if name not in names} for key, files in record.items()}
        written = {name: digest(draft / name) for name in names}
        (draft / RECORD).write_text(json.dumps({**others, kind: written}, indent=2) + "\n", encoding="utf-8")
        taken = [name for name in (*names, *outdated) if os.path.lexists(self.folder / name)]
        committing.commit(draft, {name: digest(self.folder / name) or "" for name in taken})

    @contextmanager
    def _reporting(self, names: list[str]) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            reason = os.strerror(error.errno) if error.errno else error
            place = self.folder / names[0] if len(names) == 1 else self.folder
            raise InputError(f"cannot write here ({reason}). Choose another place", file=str(place)) from None


def _would_take(parts: Path, table: Path) -> bool:
    """Whether an input that is a folder or a pattern would take in this new table."""
    if table.suffix not in (".csv", ".parquet"):
        return False
    folder, pattern = (parts, "*") if os.path.isdir(parts) else (parts.parent, parts.name)  # noqa: PTH112 (no raise)
    is_open = "*" in pattern or "?" in pattern
    return is_open and fnmatch(table.name, pattern) and os.path.realpath(folder) == os.path.realpath(table.parent)


def check_together(file: Path, folder: Path, names: Iterable[str]) -> None:
    """Refuse a run that would write one of its outputs over another."""
    if os.path.realpath(file) in {os.path.realpath(folder / name) for name in (".", RECORD, *names)}:
        raise InputError("--out writes here too. Give it another name", file=str(file))
