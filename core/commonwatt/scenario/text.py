"""Opens the text files that people write by hand."""

from __future__ import annotations

import re
from collections.abc import Callable
from pathlib import Path

from commonwatt.errors import InputError, suggest
from commonwatt.fields.series import FileSeries
from commonwatt.reading.reader import Source

MAX_BYTES = 200_000_000
_NOT_TEXT = "this is not text. Save the file as UTF-8 text, or a table as CSV"


def read_text(path: Path, warn: Callable[[str], None]) -> str:
    """The file, decoded as a meter file is, with a warning if its code page had to be guessed."""
    data = _contents(path)
    try:
        text = Source(str(path), data, FileSeries(file=path)).text()
    except InputError:
        raise InputError(_NOT_TEXT, file=str(path)) from None
    # Old Windows tools end a file with Ctrl-Z.
    text = re.sub(r"\r*\n|\r", "\n", text.rstrip("\0\x1a"))
    if "\0" in text:
        raise InputError(_NOT_TEXT, file=str(path))
    if not _is_unicode(data):
        lines = enumerate(text.split("\n"), 1)
        if doubt := next(((n, line) for n, line in lines if not (line.isascii() or line.lstrip()[:1] == "#")), None):
            word = next(word for word in re.split(r"[ \t,;{}\[\]\"]", doubt[1]) if not word.isascii())
            warn(
                f"{path.name}, line {doubt[0]}: The file is not UTF-8, so its code page was guessed. "
                f"If '{word[:40]}' is misspelt, save the file as UTF-8."
            )
    return text


def _is_unicode(data: bytes) -> bool:
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return b"\0" in data  # UTF-16 or UTF-32
    return True


def _contents(path: Path) -> bytes:
    try:
        if not path.is_file():
            hint = suggest(path.name, (other.name for other in path.parent.glob("*") if other != path))
            raise InputError(
                f"there is no such file. {hint if hint[:3] == 'Did' else 'Check the path.'}", file=str(path)
            )
        if path.stat().st_size > MAX_BYTES:
            message = f"it is over the limit of {MAX_BYTES // 10**6} MB. Move its series into data files"
            raise InputError(message, file=str(path))
        return path.read_bytes()
    except (OSError, ValueError) as error:
        raise InputError(f"it cannot be read: {getattr(error, 'strerror', None) or error}", file=str(path)) from None
