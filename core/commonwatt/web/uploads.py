"""Holds uploads as plain files. An archive is measured, and never unpacked on the disk, so no link can come of it."""

from __future__ import annotations

import gzip
import io
import os
import re
import secrets
import shutil
import threading
import time
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from commonwatt.web.limits import MB, Limits, RefusedError
from commonwatt.web.messages import SCENARIO_FILE, Upload

_PART = re.compile(r'(?![.~ ])[^\\:*?"<>|]+(?<![. ])')
_LONGEST_NAME_BYTES = 200
_LEAST_STORED_BYTES = 20_000
"""What even an empty file counts as, so that their number has a limit too."""
_ZIP, _GZIP = b"PK\x03\x04", b"\x1f\x8b"
_DEEPEST_ARCHIVE = 3


@dataclass
class _Held:
    name: str
    stored_bytes: int
    unpacked_bytes: int = 0
    used_at: float = 0.0


class Uploads:
    def __init__(self, folder: Path, limits: Limits) -> None:
        self._folder, self._limits = folder, limits
        self._held: dict[str, _Held] = {}
        self._lock, self._measuring = threading.Lock(), threading.Lock()
        folder.mkdir()

    @contextmanager
    def receiving(self, name: str, size: int) -> Iterator[tuple[Upload, Path]]:
        """Keeps room for a file, and gives it back unless the block ends well."""
        _check_name(name)
        upload, held = Upload(id=secrets.token_hex(16), name=name, bytes=size), max(size, _LEAST_STORED_BYTES)
        with self._lock:
            if held + sum(each.stored_bytes for each in self._held.values()) > self._limits.stored_mb * MB:
                raise RefusedError(
                    507, f"the server holds its limit of {self._limits.stored_mb:g} MB of uploads. Try again later"
                )
            self._held[upload.id] = _Held(name, held, used_at=time.monotonic())
        try:
            yield upload, self._folder / upload.id
        except BaseException:
            with self._lock:
                self._drop(upload.id)
            raise

    def measure(self, upload: Upload) -> None:
        with self._measuring:  # one at a time, since each may fill its limit in memory
            size = _unpacked_bytes((self._folder / upload.id).read_bytes(), int(self._limits.unpacked_mb * MB))
        self._check_unpacked(size)
        self._held[upload.id].unpacked_bytes = size

    def lend(self, ids: Sequence[str], folder: Path) -> None:
        """Put these uploads in a run's folder, under their names."""
        if len(ids) > self._limits.files:
            raise RefusedError(413, f"these are over the limit of {self._limits.files} files. Zip some", ("files",))
        with self._lock:
            if not self._held.keys() >= set(ids):
                raise RefusedError(404, "a file is not on the server, or no longer. Upload it again", ("files",))
            self._check_unpacked(sum(self._held[each].unpacked_bytes for each in set(ids)))
            for each in dict.fromkeys(ids):
                held = self._held[each]
                held.used_at, target = time.monotonic(), folder / held.name
                try:
                    target.parent.mkdir(parents=True, exist_ok=True)
                    _link(self._folder / each, target)
                except (FileExistsError, NotADirectoryError):
                    raise RefusedError(422, f"two files go by '{held.name}'. Rename one", ("files",)) from None

    def clear_old(self) -> None:
        oldest = time.monotonic() - 60 * self._limits.keep_minutes
        with self._lock:
            for each in [each for each, held in self._held.items() if held.used_at < oldest]:
                self._drop(each)

    def _drop(self, upload_id: str) -> None:
        self._held.pop(upload_id, None)
        with suppress(OSError):
            (self._folder / upload_id).unlink()

    def _check_unpacked(self, size: int) -> None:
        if size > (most_mb := self._limits.unpacked_mb) * MB:
            raise RefusedError(413, f"unpacked, this is over the limit of {most_mb:g} MB. Send only what is needed")


def _check_name(name: str) -> None:
    is_plain = name.isprintable() and all(map(_PART.fullmatch, name.split("/")))
    if not is_plain or len(name.encode()) > _LONGEST_NAME_BYTES:
        raise RefusedError(422, "rename the file to a short, plain name such as meter.csv or data/2024.csv", ("name",))
    if PurePosixPath(name).parts[0].lower() == SCENARIO_FILE:
        raise RefusedError(422, f"{SCENARIO_FILE} is the scenario's own name. Send its text as `scenario`", ("name",))


def _link(source: Path, target: Path) -> None:
    try:
        os.link(source, target)
    except FileExistsError:
        raise
    except OSError:  # a file system without hard links
        shutil.copyfile(source, target)


def _unpacked_bytes(data: bytes, most: int, depth: int = 0) -> int:
    """The size with all archives unpacked. Counting stops once it is over `most`."""
    if depth == _DEEPEST_ARCHIVE or most < 0 or not data.startswith((_ZIP, _GZIP)):
        return len(data)
    size = len(data)
    # The run's reader says what is wrong with a broken one.
    with suppress(zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError):
        if data.startswith(_GZIP):
            inner = gzip.GzipFile(fileobj=io.BytesIO(data)).read(most + 1)
            return len(inner) if len(inner) > most else _unpacked_bytes(inner, most, depth + 1)
        archive = zipfile.ZipFile(io.BytesIO(data))
        size = sum(member.file_size for member in archive.infolist())
        for member in archive.infolist():
            if size > most:
                break
            # zipfile puts no limit on what other methods give. They are left to the run, whose memory has one.
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                continue
            inner = archive.open(member).read(member.file_size)
            size += max(_unpacked_bytes(inner, most - size + len(inner), depth + 1) - len(inner), 0)
    return size
