"""YAML or JSON text as plain values that know their lines.

Only `true`, `false`, `null` and decimal numbers are anything but text, so `no`, `19:00` and `010` keep their meaning.
"""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from typing import Any

import yaml

from commonwatt.errors import Fault, InputError, Key

MAX_DEPTH = 50
MAX_ALIASED_VALUES = 20_000_000
NUMBER = re.compile(r"[-+]?(?!0\d)(\d{1,300}(\.\d*)?|\.\d+)([eE][-+]?\d+)?\Z", re.ASCII)
_WORDS = {"true": True, "false": False, "null": None, "~": None}
TEXT_KEYS = frozenset({"name", "currency", "column", "sheet", "file", "weather"})
_MERGE = "<<"


class Keyed(dict[str, Any]):
    def __init__(self) -> None:
        self.lines: dict[str | int, int] = {}


class Listed(list[Any]):
    def __init__(self) -> None:
        self.lines: dict[str | int, int] = {}


def scalar(text: str, key: str = "") -> Any:
    """The value of unquoted text. Names stay as they were written, so that `1.10` is not `1.1`."""
    if key in TEXT_KEYS:
        return None if text in ("null", "~") else text
    if NUMBER.match(text):
        return int(text) if text.lstrip("+-").isdigit() else float(text)
    return _WORDS.get(text.lower(), text)


def parse(text: str, file: str | None) -> tuple[Any, list[Fault]]:
    """The document, and the faults that did not stop it being read."""
    if (file or "").lower().endswith(".json"):
        text = _json_as_yaml(text, file)
    parser = _Parser(text, file)
    try:
        return parser.document(), parser.faults
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        line = None if mark is None else min(mark.line + 1, len(text.splitlines()))
        has_tab = line is not None and "\t" in text.splitlines()[line - 1]
        mend = "Indent with spaces, not tabs" if has_tab else "Check the indentation, colons, brackets and quotes"
        if "\xa0" in text:
            mend += ", and replace the no-break spaces that it holds"
        raise InputError(f"this is not valid YAML ({error.problem}). {mend}", file=file, line=line) from None
    except yaml.YAMLError:
        raise InputError("it holds control characters. Give a YAML or JSON text file", file=file) from None


def line_of(document: Any, key: Key) -> tuple[int | None, int]:
    """The line of the longest start of `key` that the document has, and that start's length."""
    line = None
    for depth, part in enumerate(key):
        places = document.lines if isinstance(document, Keyed | Listed) else {}
        if part not in places:
            return line, depth
        line, document = places[part], document[part]
    return line, len(key)


def _json_as_yaml(text: str, file: str | None) -> str:
    """JSON is YAML, but for tabs and escaped surrogate pairs."""
    try:
        json.loads(text)
    except json.JSONDecodeError as error:
        message = f"this is not valid JSON ({error.msg}). Check the commas, brackets and quotes"
        raise InputError(message, file=file, line=error.lineno) from None
    except (RecursionError, ValueError):
        pass  # the parser names the limit
    pairs = re.compile(r"\\\\|\\ud[89ab]..\\ud[c-f]..", re.IGNORECASE)
    return pairs.sub(lambda found: found[0] if len(found[0]) == 2 else json.loads(f'"{found[0]}"'), text).expandtabs(1)


class _Parser:
    def __init__(self, text: str, file: str | None) -> None:
        self.events: Iterator[Any] = yaml.parse(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))
        self.file = file
        self.faults: list[Fault] = []
        self.anchors: dict[str, tuple[Any, int]] = {}
        self.values = self.aliased = 0

    def document(self) -> Any:
        found = []
        for event in self.events:
            if isinstance(event, yaml.DocumentStartEvent):
                first = next(self.events)
                if not (isinstance(first, yaml.ScalarEvent) and not first.value):
                    found.append(self.value(first, ()))
                if len(found) > 1:
                    raise self.error(event, (), "a second document starts here. Keep one scenario in each file")
        return found[0] if found else None

    def value(self, event: Any, key: Key) -> Any:
        if isinstance(event, yaml.AliasEvent):
            return self.alias(event, key)
        if event.tag:
            raise self.error(event, key, "YAML tags are not read. Remove it, or put the text in quotes")
        if len(key) > MAX_DEPTH:
            raise self.error(event, key[:2], f"it is nested over the limit of {MAX_DEPTH} deep. Flatten it")
        before = self.values
        self.values += 1
        if isinstance(event, yaml.MappingStartEvent):
            value: Any = self.mapping(key)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = Listed()
            while not isinstance(entry := next(self.events), yaml.SequenceEndEvent):
                value.lines[len(value)] = entry.start_mark.line + 1
                value.append(self.value(entry, (*key, len(value))))
        elif event.style:
            value = event.value
        else:
            value = scalar(event.value, str(key[-1]) if key else "") if event.value else None
        if event.anchor:
            self.anchors[event.anchor] = value, self.values - before
        return value

    def alias(self, event: Any, key: Key) -> Any:
        if event.anchor not in self.anchors:
            raise self.error(event, key, f"no finished &{event.anchor} stands above. Add it, or put the text in quotes")
        value, size = self.anchors[event.anchor]
        self.values += size
        self.aliased += size
        if self.aliased > MAX_ALIASED_VALUES:
            message = f"aliases stand for over the limit of {MAX_ALIASED_VALUES:,} values. Move series into a file"
            raise self.error(event, key, message)
        return value

    def mapping(self, key: Key) -> Keyed:
        mapping = Keyed()
        while not isinstance(event := next(self.events), yaml.MappingEndEvent):
            line = event.start_mark.line + 1
            if not isinstance(event, yaml.ScalarEvent):
                raise self.error(event, key, "a key must be a plain word. Check the brackets and colons")
            name, start = event.value, next(self.events)
            if name in mapping:
                self.note(event, (*key, name), f"it is also on line {mapping.lines[name]}. Keep one")
            elif isinstance(start, yaml.ScalarEvent) and not (start.value or start.style or name.isdigit()):
                self.note(event, (*key, name), "it has no value. Give one, check the indentation below, or remove it")
            mapping[name], mapping.lines[name] = self.value(start, (*key, name)), line
        if _MERGE in mapping:
            self.merge(mapping, key)
        return mapping

    def merge(self, mapping: Keyed, key: Key) -> None:
        merged = mapping.pop(_MERGE)
        for other in merged if isinstance(merged, Listed) else [merged]:
            if not isinstance(other, Keyed):
                message = "`<<` takes keys and values. Point it at an anchor that has them"
                raise InputError(message, key=key, file=self.file, line=mapping.lines[_MERGE])
            for name in [name for name in other if name not in mapping]:
                mapping[name], mapping.lines[name] = other[name], other.lines[name]

    def note(self, event: Any, key: Key, message: str) -> None:
        self.faults.extend(self.error(event, key, message).faults)

    def error(self, event: Any, key: Key, message: str) -> InputError:
        return InputError(message, key=key, file=self.file, line=event.start_mark.line + 1)
