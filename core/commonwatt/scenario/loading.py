"""From a file or a mapping to a checked scenario, with every fault reported at once."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from commonwatt.errors import Fault, InputError, Key, suggest
from commonwatt.fields.horizon import Horizon
from commonwatt.fields.messages import faults_of
from commonwatt.fields.model import Model
from commonwatt.home.household import Household
from commonwatt.registry import PluginManager
from commonwatt.scenario.document import parse
from commonwatt.scenario.home_table import table_rows
from commonwatt.scenario.households import MAX_HOMES, Repeated, Shorthand, merged
from commonwatt.scenario.memory import require_room
from commonwatt.scenario.model import Scenario
from commonwatt.scenario.origin import Entry, Origin
from commonwatt.scenario.text import read_text

M = TypeVar("M", bound=Model)
_VERSION = 1


def load_scenario(
    source: str | os.PathLike[str] | Mapping[str, Any], *, plugins: PluginManager | None = None
) -> Scenario:
    """Read a YAML or JSON file, or a mapping with the same keys. An InputError lists all that is wrong with it."""
    if isinstance(source, Mapping):
        return _Reading(Origin(), Path.cwd(), plugins, []).scenario({"version": _VERSION, **source})
    return read_scenario(Path(source), plugins)


def read_scenario(
    path: Path,
    plugins: PluginManager | None = None,
    *,
    must_fit: bool = False,
    check_homes: Callable[[int], None] = lambda _: None,
) -> Scenario:
    """With `must_fit`, a street too large to plan on this machine is refused before its homes are spelt out.

    `check_homes` is then given their number, and may refuse it too.
    """
    warnings: list[str] = []
    origin = Origin(str(path), read_text(path, warnings.append), warnings=warnings, path=path.absolute())
    document, faults = parse(origin.text, origin.file)
    if not isinstance(document, Mapping):
        raise InputError("this is not a scenario. `commonwatt example paper` writes one to start from", file=str(path))
    return _Reading(origin, path.absolute().parent, plugins, faults).scenario(
        document, check_homes if must_fit else None
    )


class _Reading:
    def __init__(self, origin: Origin, folder: Path, plugins: PluginManager | None, faults: list[Fault]) -> None:
        self.origin, self.faults = origin, faults
        self.warnings = list(origin.warnings)
        self.context = {"folder": folder, "plugins": plugins}

    def scenario(self, document: Mapping[str, Any], check_homes: Callable[[int], None] | None = None) -> Scenario:
        version = document.get("version")
        if type(version) is int and version > _VERSION:
            self.fault(f"it is of version {version}, and this reads version {_VERSION}. Upgrade commonwatt", "version")
            raise InputError(self.faults)
        if str(version) != str(_VERSION):
            self.fault(f"the file must say which format it has. Write `version: {_VERSION}`", "version")
        rest = {key: value for key, value in document.items() if key not in Shorthand.model_fields}
        for key in [key for key in rest if key not in Scenario.model_fields]:
            self.fault(f"there is no such key. {suggest(key, Scenario.model_fields | Shorthand.model_fields)}", key)
            del rest[key]
        short = self.checked(Shorthand, {key: document[key] for key in Shorthand.model_fields if key in document}, ())
        short = short or Shorthand()
        written = self.written_homes(document.get("households"), short)
        if check_homes is not None:
            self.require_room(written, short, document.get("horizon", {}), check_homes)
        homes, entries = self.households(written, short)
        # A stand-in lets the other sections be checked when no home is sound.
        fields = {**rest, "version": _VERSION, "households": homes or [Household(name="-")]}
        scenario = self.checked(Scenario, fields, ())
        if scenario is None or self.faults:
            raise InputError(sorted(dict.fromkeys(self.faults), key=lambda f: (f.file or "", f.line or 0)))
        scenario._origin = replace(self.origin, homes=entries, warnings=self.warnings)
        return scenario

    def require_room(
        self, written: list[tuple[Any, Entry]], short: Shorthand, horizon: Any, check_homes: Callable[[int], None]
    ) -> None:
        default = short.household_defaults.get("count")
        counts = (keys.get("count", default) for keys, _ in written if isinstance(keys, Mapping))
        homes = sum(int(count) if isinstance(count, int | float) and 1 <= count <= MAX_HOMES else 1 for count in counts)
        try:
            check_homes(homes)
            # A wrong horizon is reported with the other faults.
            with suppress(ValidationError):
                require_room(homes, Horizon.model_validate(horizon))
        except InputError as error:
            raise InputError([*self.faults, *map(self.origin.locate, error.faults)]) from None

    def households(self, written: list[tuple[Any, Entry]], short: Shorthand) -> tuple[list[Household], list[Entry]]:
        self.origin.homes = [entry for _, entry in written]
        homes: dict[str, Household] = {}
        entries = []
        for number, (keys, entry) in enumerate(written):
            for home in self.copies(merged(short.household_defaults, keys), ("households", number), len(homes)):
                if home.name in homes:
                    self.fault(
                        f"more than one home is named '{home.name}'. Give each its own name",
                        "households",
                        number,
                        "name",
                    )
                    break
                homes[home.name] = home
                entries.append(entry)
        return list(homes.values()), entries

    def written_homes(self, listed: Any, short: Shorthand) -> list[tuple[Any, Entry]]:
        is_list = isinstance(listed, list | tuple)
        written = [(keys, Entry(place)) for place, keys in enumerate(listed if is_list else ())]
        if not written and (short.household_table is None or not (is_list or listed is None)):
            self.fault("it must list the homes, each starting `- name: ...`", "households")
        if short.household_table is not None:
            try:
                written.extend(table_rows(short.household_table, short.household_defaults, self.warnings.append))
            except InputError as error:
                self.faults.extend(error.faults)
        return written

    def copies(self, keys: Any, key: Key, so_far: int) -> list[Household]:
        repeated = None
        if isinstance(keys, Mapping) and "count" in keys:
            keys = dict(keys)
            repeated = self.checked(Repeated, {"count": keys.pop("count")}, key)
        home = self.checked(Household, keys, key)
        if home is None or repeated is None or repeated.count is None:
            return [] if home is None else [home]
        if so_far + repeated.count > MAX_HOMES:
            self.fault(f"the street is over the limit of {MAX_HOMES:,} homes. Lower it", *key, "count")
            return []
        return [home.model_copy(update={"name": f"{home.name} {n + 1}"}) for n in range(repeated.count)]

    def checked(self, model: type[M], keys: Any, key: Key) -> M | None:
        try:
            return model.model_validate(keys, context=self.context)
        except ValidationError as error:
            for fault in faults_of(error):
                self.fault(fault.message, *key, *fault.key)
            return None

    def fault(self, message: str, *key: str | int) -> None:
        fault = self.origin.locate(Fault(message, key))
        if not any((fault.key, fault.line) == (known.key, known.line) and fault.line for known in self.faults[-50:]):
            self.faults.append(replace(fault, file=fault.file or self.origin.file))
