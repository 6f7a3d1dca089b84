"""The interface of a file reader.

A reader reports what a file states, in the file's own order and units. The core then sorts the rows, checks repeats,
turns counters into intervals, settles time zones, converts units, fills gaps and aligns the result to the horizon.
"""

from __future__ import annotations

import codecs
import re
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal, TypeAlias

from commonwatt.arrays import Floats, Ints
from commonwatt.errors import InputError
from commonwatt.fields.series import FileSeries

Role: TypeAlias = Literal["load", "import", "net", "export", "generation", "price", "other", "unknown"]
"""What a channel measures. `load` is a home's use, `import` and `export` cross its meter, `net` is their difference,
and `other` is known to be none of these."""

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_HEAD_BYTES = 16_384
# Inside a word, these bytes are Polish or Czech letters in cp1250, and stray signs in cp1252.
_CENTRAL_EUROPEAN = re.compile(rb"[a-z][\xb3\xb9\xbf\x9f\x9d][a-z]|\x9c[\xe6c]|[pt]\xf8[ei\xed]|b\xecr|\xec\xf8|\xe8as")


class Source:
    """A file to read (already unpacked, if it came in a zip), with the keys that the user gave for it."""

    def __init__(self, name: str, data: bytes, settings: FileSeries) -> None:
        self.name = name
        self.data = data
        self.settings = settings
        self.details: list[str] = []
        """Plain facts about how the file was read, which `inspect` shows. A reader appends to it."""
        self.warnings: list[str] = []
        """Guesses and oddities, which every plan that uses the file reports. A reader appends to it."""

    @property
    def head(self) -> str:
        """The first few thousand characters, for recognising a format. It never fails."""
        start = self.data[:_HEAD_BYTES]
        return start.decode(_marked_encoding(start) or "utf-8", errors="replace").lstrip("\ufeff \t\r\n")

    def text(self) -> str:
        """The whole file, decoded as it is marked, or else as UTF-8, or else in a Windows code page."""
        encoding = self.settings.encoding or _marked_encoding(self.data[:_HEAD_BYTES])
        try:
            text = self.data.decode(encoding or "utf-8")
        except UnicodeError as error:
            if encoding:
                raise self.error(f"this is not {encoding} text ({error}). Set `encoding`", key="encoding") from None
            text, encoding = _decode_loosely(self.data)
        self.details.append(f"The text is {encoding or 'utf-8'}.")
        return text.lstrip("\ufeff")

    def error(self, message: str, *, key: str | None = None, line: int | None = None) -> InputError:
        """An error to raise. `key` is the series key that would settle it."""
        return InputError(message, key=key or (), file=self.name, line=line)


def _marked_encoding(start: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    for zeros, encoding in ((start[1::2], "utf-16-le"), (start[0::2], "utf-16-be")):
        if 0.8 * len(zeros) < zeros.count(0) > 0.9 * start.count(0):
            return encoding
    return None


def _is_from_a_mac(start: bytes) -> bool:
    """Such text ends its lines with a bare return, or has the Mac's unbreakable space among its digits."""
    return (b"\r" in start and b"\n" not in start) or bool(re.search(rb"\d\xca[-\xd0\d]", start))


def _decode_loosely(data: bytes) -> tuple[str, str]:
    text = data.decode("utf-8", errors="replace")
    damaged = text.count("\ufffd")
    if len(text) - len(text.encode("ascii", errors="ignore")) > 2 * damaged or data.startswith(codecs.BOM_UTF8):
        return text, "utf-8 with stray bytes"
    encoding = "cp1250" if _CENTRAL_EUROPEAN.search(data[:_HEAD_BYTES]) else "cp1252"
    encoding = "mac_roman" if _is_from_a_mac(data[:_HEAD_BYTES]) else encoding
    return data.decode(encoding, errors="replace"), f"not utf-8, so it was taken as {encoding} (key: `encoding`)"


@dataclass(frozen=True, eq=False)
class Stamps:
    """When each row was recorded, in any order. Channels that share one object share the work of aligning it."""

    time: Ints
    """Each stamp as the file prints it, in seconds from 1970-01-01 00:00 on that same clock."""
    marks: Literal["start", "end"] | None = None
    """Which edge of its interval a stamp marks. None: judge by the first and last stamps."""
    seconds: Ints | None = None
    """Each interval's length. None: judge by the spacing."""
    utc_offset: Ints | None = None
    """Seconds by which each stamp is ahead of UTC, if the file states it."""
    zone: str | None = None
    """The IANA name of the local clock, if known. Stamps without `utc_offset` are on that clock."""
    standard_time: bool = False
    """The stamps are local, and ignore summer time."""
    typical_year: bool = False
    """The rows stand for any year. Stamp them in 2001."""
    line: Ints | None = None
    """Each row's line in the file, for messages."""


@dataclass(frozen=True, eq=False)
class Channel:
    """One series of a file."""

    name: str
    """What the user writes as `column`."""
    stamps: Stamps
    values: Floats
    """One for each stamp; NaN where there is none."""
    role: Role = "unknown"
    unit: str | None = None
    """`W`, `kW`, `MW`, `Wh`, `kWh`, `MWh`, `kW/kW`, or a price's like `EUR/MWh`, if the file states it."""
    is_energy: bool = False
    """The file states no unit, but its wording or layout says that the values are energy."""
    counter: bool | None = None
    """Whether the values are a running total. None: judge by the values."""
    secondary: bool = False
    """A part or a copy of another channel, read only when `column` names it."""
    fault: InputError | None = None
    """Why the values cannot be trusted. It is raised only if this channel is used."""


@dataclass(frozen=True, eq=False)
class Recording:
    """All that a file holds."""

    channels: Sequence[Channel]
    rated_kw: float | None = None
    """The size of the PV system whose output this is."""
    site: tuple[float, float] | None = None
    """Latitude and longitude, in degrees north and east."""


class Reader(ABC):
    """A format of meter, PV or price file."""

    name: ClassVar[str]
    """What the user writes as `format`."""
    fallback: ClassVar[bool] = False
    """Ask this reader only after all the others have declined."""

    @abstractmethod
    def recognises(self, source: Source) -> bool:
        """Whether the content is in this format. It is asked of every file, so it must be quick."""

    @abstractmethod
    def read(self, source: Source) -> Recording:
        """Read the file, or raise `source.error(...)`."""
