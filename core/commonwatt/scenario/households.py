"""The short ways to write many homes: shared defaults, a table, and a count."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import Field

from commonwatt.fields.model import Count, DataFile, Model

MAX_HOMES = 1_000_000
_SERIES_FORMS = frozenset({"file", "per_day", "values"})


class Shorthand(Model):
    """Keys of a scenario file that are spelt out as it is loaded."""

    household_defaults: dict[str, Any] = Field(default_factory=dict)
    """Keys of a household that hold for every home. A home's own keys win, one by one, and `null` removes one."""
    household_table: DataFile | None = None
    """A CSV file of further homes, one a row. Headers are keys, such as `name`, `load.column` and `pv.max_kw`."""


class Repeated(Model):
    """A key of a household that is spelt out as the file is loaded."""

    count: Annotated[Count, Field(le=MAX_HOMES)] | None = None
    """So many identical homes, named "NAME 1", "NAME 2" and so on. Each plans for itself."""


def merged(defaults: Any, own: Any) -> Any:
    """`own`, with what it leaves out taken from `defaults`, unless the two are different sorts of thing."""
    if isinstance(defaults, Mapping) and isinstance(own, list) and all(isinstance(each, Mapping) for each in own):
        return [merged(defaults, each) for each in own]  # several batteries
    if not (isinstance(defaults, Mapping) and isinstance(own, Mapping)):
        return own
    forms = [_SERIES_FORMS & keys.keys() for keys in (defaults, own)]
    if ("type" in own and "type" in defaults and own["type"] != defaults["type"]) or (
        all(forms) and forms[0] != forms[1]
    ):
        return own
    whole = {**defaults, **{key: merged(defaults.get(key), value) for key, value in own.items()}}
    return {key: value for key, value in whole.items() if value is not None or key not in defaults}
