"""Finds and opens files, unpacks them within limits, and hands each to the reader that recognises it."""

from __future__ import annotations

import gzip
import io
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

from commonwatt.errors import CommonwattError, InputError, PluginError, suggest
from commonwatt.fields.series import FileSeries
from commonwatt.reading.joining import joined
from commonwatt.reading.reader import Reader, Recording, Source
from commonwatt.registry import PluginManager

MAX_FILE_BYTES = 1_000_000_000
MAX_MEMBERS = 1000
MAX_NESTING = 2
_ALWAYS_UNPACKED_BYTES = 20_000_000
_MAX_SWELLING = 100
_NOT_DATA = (".pdf", ".xsl", ".xslt", ".html", ".png", ".jpg", ".md", ".yaml", ".yml")
_BROKEN_ARCHIVE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError)


def data_files(series: FileSeries) -> list[Path]:
    """The files that a series names, with its folders and patterns opened up."""
    return list(dict.fromkeys(file for path in _named(series) for file in _matches(path) or [path]))


def _named(series: FileSeries) -> list[Path]:
    return [series.file, *(series.more_files or ())]


def _matches(path: Path) -> list[Path]:
    try:
        if path.is_dir():
            found = path.iterdir()
        elif _is_pattern(path) and not path.exists():
            folder = next(parent for parent in path.parents if not _is_pattern(parent))
            # Brackets are common in names, so they stand for themselves.
            found = folder.glob(path.relative_to(folder).as_posix().replace("[", "[[]"))
        else:
            return []
        return sorted(file for file in found if file.is_file() and may_hold_data(file.name))
    except (OSError, ValueError):
        return []  # `_contents` says what is wrong with the path


def _is_pattern(path: Path) -> bool:
    return bool({"*", "?"} & set(str(path)))


def read_recording(settings: FileSeries, plugins: PluginManager) -> tuple[Source, str, Recording]:
    """The file, its reader's name, and what it holds. Several files are joined into one."""
    paths = data_files(settings)
    more = len(settings.more_files or ())
    whole = Source(f"{settings.file}{f' and {more} more' if more else ''}", b"", settings)
    if len(paths) > MAX_MEMBERS:
        raise whole.error(f"these are over the limit of {MAX_MEMBERS:,} files. Name fewer", key="file")
    found, errors = [], {}
    for path in paths:
        outer = Source(str(path), _contents(path), settings)
        for source in _unpacked(outer, _allowance(outer.data), 0):
            try:
                found.append(_read(source, plugins))
            except InputError as error:
                # A file that is named must be read; a folder or a zip may hold notes too.
                if path in _named(settings) and source.name == outer.name:
                    raise
                errors[source.name] = error
    if not found:
        raise next(iter(errors.values()), whole.error("the zip holds no data file"))
    if len(found) == 1 and not errors:
        return found[0]
    return _as_one(whole, found, errors)


def _as_one(
    whole: Source, found: list[tuple[Source, str, Recording]], errors: dict[str, InputError]
) -> tuple[Source, str, Recording]:
    names = [Path(name).as_posix() for name in (*(source.name for source, _, _ in found), *errors)]
    shared = (at + 1 for at, letter in enumerate(names[0]) if letter == "/")
    folder = max((end for end in shared if all(name[:end] == names[0][:end] for name in names)), default=0)
    electric = [read for read in found if any(channel.role != "other" for channel in read[2].channels)] or found
    reasons = {source.name: "it holds neither electricity nor its price" for source, _, _ in found}
    for source, _, _ in electric:
        del reasons[source.name]
    for name, error in errors.items():
        fault = error.faults[0]
        reasons[name] = f"{f'line {fault.line}: ' if fault.line else ''}{fault.message}"
    whole.warnings += [f"{name[folder:]} was left out: {reason.rstrip('.')}." for name, reason in reasons.items()]
    recordings = {source.name[folder:]: recording for source, _, recording in electric}
    whole.details.append(f"The readings come from {', '.join(recordings)}.")
    whole.details += dict.fromkeys(detail for source, _, _ in electric for detail in source.details)
    for warning in dict.fromkeys(warning for source, _, _ in electric for warning in source.warnings):
        files = [source.name[folder:] for source, _, _ in electric if warning in source.warnings]
        whole.warnings.append(warning if len(files) == len(electric) else f"{', '.join(files)}: {warning}")
    try:
        return whole, electric[0][1], joined(recordings, whole.warnings) if len(electric) > 1 else electric[0][2]
    except InputError as error:
        raise whole.error(error.faults[0].message, key="file") from None


def _contents(path: Path) -> bytes:
    def error(message: str) -> InputError:
        return InputError(message, key="file", file=str(path))

    try:
        if not path.exists():
            if _is_pattern(path):
                raise error("no data file matches this pattern. Check the path")
            hint = suggest(path.name, (other.name for other in path.parent.glob("*")))
            raise error(f"there is no such file. {hint if hint.startswith('Did') else 'Check the path.'}")
        if path.is_dir():
            raise error("this folder holds no data file. Give the path of one")
        if not path.is_file():
            raise error("this is not an ordinary file. Give the path of a data file")
        if path.stat().st_size > MAX_FILE_BYTES:
            raise error(f"the file is over the limit of {MAX_FILE_BYTES // 10**6:,} MB. Split it by columns")
        return path.read_bytes()
    except (OSError, ValueError) as cause:
        raise error(f"cannot read the file: {getattr(cause, 'strerror', None) or cause}") from None


def _allowance(packed: bytes) -> list[int]:
    """How many bytes may still be unpacked, shared by all the archives inside one file."""
    return [min(max(_ALWAYS_UNPACKED_BYTES, _MAX_SWELLING * len(packed)), MAX_FILE_BYTES)]


def _spend(source: Source, allowance: list[int], size: int) -> None:
    if size > allowance[0]:
        raise source.error(
            f"unpacked, this is over the limit ({_MAX_SWELLING} times its size, or {MAX_FILE_BYTES // 10**6:,} MB). "
            "If you trust it, unpack it yourself or save it as CSV"
        )
    allowance[0] -= size


def _unpacked(source: Source, allowance: list[int], depth: int) -> Iterator[Source]:
    if not source.data.startswith((b"PK\x03\x04", b"PK\x05\x06", b"\x1f\x8b")):
        yield source
        return
    try:
        inner = _members(source, allowance)
    except _BROKEN_ARCHIVE as error:
        raise source.error(f"cannot unpack the file ({error}). Download it again, or unpack it yourself") from None
    if inner is None:
        yield source
    elif depth == MAX_NESTING:
        raise source.error(f"archives are nested over the limit of {MAX_NESTING} deep. Unpack it yourself")
    for member in inner or ():
        yield from _unpacked(member, allowance, depth + 1)


def _members(source: Source, allowance: list[int]) -> list[Source] | None:
    """The files in an archive, or None for a workbook, which is left to its reader."""
    if source.data.startswith(b"\x1f\x8b"):
        data = gzip.GzipFile(fileobj=io.BytesIO(source.data)).read(allowance[0] + 1)
        _spend(source, allowance, len(data))
        return [Source(source.name, data, source.settings)]
    archive = zipfile.ZipFile(io.BytesIO(source.data))
    if len(archive.infolist()) > MAX_MEMBERS:
        raise source.error(f"the zip holds over the limit of {MAX_MEMBERS:,} files. Unpack the one you need")
    _spend(source, allowance, sum(member.file_size for member in archive.infolist()))
    if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
        return None
    members = [member for member in archive.infolist() if not member.is_dir() and may_hold_data(member.filename)]
    settings = source.settings
    if named := [one for one in members if settings.sheet in (one.filename, PurePosixPath(one.filename).name)]:
        members, settings = named, settings.model_copy(update={"sheet": None})
    # Reading with a length stops a member that understates its size.
    return [Source(f"{source.name}/{one.filename}", archive.open(one).read(one.file_size), settings) for one in members]


def may_hold_data(name: str) -> bool:
    path = Path(name)
    return not (path.name.startswith((".", "~$")) or path.suffix.lower() in _NOT_DATA)


def _read(source: Source, plugins: PluginManager) -> tuple[Source, str, Recording]:
    if not source.head:
        raise source.error("the file is empty")
    classes = plugins.classes("reader")
    if (wanted := source.settings.format) and wanted not in classes:
        raise source.error(f"there is no reader '{wanted}'. {suggest(wanted, classes)}", key="format")
    # The latest to be registered goes first, so that a plugin can claim a file from a built-in reader.
    latest_first = list(classes)[::-1]
    for name in [wanted] if wanted else sorted(latest_first, key=lambda name: classes[name].fallback):
        try:
            reader: Reader = classes[name]()
            if wanted or reader.recognises(source):
                return source, name, _checked(source, reader.read(source))
        except InputError as error:
            raise _with_encoding_hint(source, error) from None
        except CommonwattError:
            raise
        except Exception as error:
            raise PluginError(f"the reader '{name}' failed: {error!r}", file=source.name) from error
    raise source.error("no reader knows this format. Export the data as CSV, xlsx, Parquet or Green Button XML")


def _with_encoding_hint(source: Source, error: InputError) -> InputError:
    """A cell with odd letters may be sound, in another code page than the one that was guessed."""
    fault = error.faults[0]
    if fault.message.isascii() or fault.key or not any("`encoding`" in detail for detail in source.details):
        return error
    hint = "If its letters look wrong, set `encoding` to one like cp1250, cp1251 or mac_roman"
    return source.error(f"{fault.message.rstrip('.')}. {hint}", line=fault.line)


def _checked(source: Source, recording: Recording) -> Recording:
    if not recording.channels:
        raise source.error("the file holds no readings")
    for channel in recording.channels:
        if channel.values.shape != channel.stamps.time.shape:
            raise ValueError(f"channel '{channel.name}' does not have one value for each stamp")
    return recording
