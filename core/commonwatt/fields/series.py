"""A series in a scenario: a number, values written inline, or a column of a file."""

from __future__ import annotations

import codecs
import datetime as dt
import numbers
import re
import sys
import zoneinfo
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any, Literal, Protocol, TypeAlias

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, TypeAdapter, ValidationInfo, WrapValidator, model_validator

from commonwatt.errors import suggest
from commonwatt.fields.model import DataFile, Model, NonNegative, Number, Positive, Written

Quantity: TypeAlias = Literal["power", "yield", "price", "level", "export"]
"""What a series is read as: mean kW, kW per installed kW, money per kWh, anything else averaged over the step, or the
mean kW that a meter feeds in."""

_FLOW_UNITS = {unit.lower(): unit for unit in ("W", "kW", "MW", "Wh", "kWh", "MWh", "kW/kW")}
_PRICE_UNIT = re.compile(r"(?P<money>[a-z]{1,5}|[€$£¢]|öre|øre)?[ _]?(?:/|per)[ _]?(?P<energy>[km]wh)", re.IGNORECASE)
_MAX_INLINE_STEPS = 5_000_000


def _known_unit(unit: str) -> str:
    unit = unit.strip()
    if unit.lower() in _FLOW_UNITS:
        return _FLOW_UNITS[unit.lower()]
    if price := _PRICE_UNIT.fullmatch(unit):
        return f"{price['money'] or ''}/{'kWh' if price['energy'].lower() == 'kwh' else 'MWh'}"
    raise ValueError(
        f"'{unit}' is not a unit. Use kW, kWh, W, Wh, MW or MWh; for a price, one like EUR/kWh, EUR/MWh or ct/kWh"
    )


def _known_zone(name: str) -> str:
    try:
        zoneinfo.ZoneInfo(name)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError(f"'{name}' is not a time zone. Use an IANA name such as Europe/Vienna, or UTC") from None
    return name


def _known_encoding(name: str) -> str:
    try:
        "".encode(codecs.lookup(name).name)
    except (LookupError, ValueError):
        raise ValueError(f"'{name}' is not a text encoding. Use one like utf-8, cp1252 or cp1250") from None
    return name


def _whole_number_as_text(name: Any) -> Any:
    # Columns are often named by meter number.
    return str(name) if type(name) is int else name


def _as_sum(names: Any) -> Any:
    if isinstance(names, list | tuple) and names and all(type(name) in (str, int) for name in names):
        return " + ".join(map(str, names))
    return _whole_number_as_text(names)


_Unit = Annotated[str, AfterValidator(_known_unit)]
_Zone = Annotated[str, AfterValidator(_known_zone)]
_Name = Annotated[str, BeforeValidator(_whole_number_as_text)]
_Columns = Annotated[str, BeforeValidator(_as_sum, json_schema_input_type=str | list[str])]
# `FileSeries` takes a list apart before this is reached; here it only enters the schema.
_Files = Annotated[DataFile, BeforeValidator(lambda path: path, json_schema_input_type=str | list[str])]


class PerDay(Model):
    """One value for each day of the horizon."""

    per_day: Annotated[tuple[Number, ...], Field(fail_fast=True)]
    """The values, each held all day."""
    unit: _Unit | None = None
    """Default: kW for a load, and money per kWh for a price. `kWh` is the energy of the whole day."""


class Values(Model):
    """One value for each step of the horizon."""

    values: Annotated[tuple[Number, ...], Field(fail_fast=True)]
    """The values."""
    unit: _Unit | None = None
    """Default: kW for a load, and money per kWh for a price. `kWh` is the energy of the step."""


class StandardLoad(Model):
    """A load that is made up from a year's use, with the German standard household profile (BDEW H25)."""

    yearly_kwh: Positive
    """The use in a year. Without a load file, the horizon's default is the year 2025."""
    daytime_factor: Annotated[Positive, Field(le=10)] = 1.0
    """Weighs the use from 09:00 to 17:00 against the rest: below 1 for a home that stands empty by day."""
    hemisphere: Literal["north", "south"] | None = None
    """In the south, the seasons move by half a year. Default: that of the horizon's time zone, or north."""


class StampedValues(Model):
    """Evenly spaced values with their own dates, aligned as a file is. A pandas Series with dates becomes one."""

    values: Annotated[tuple[Number | None, ...], Field(fail_fast=True)]
    """The values; null is a missing one."""
    start: dt.datetime
    """Start of the first interval: a clock time, or a time with its offset from UTC."""
    step_minutes: Annotated[Number, Field(ge=1 / 60, le=44_640)]
    """Length of an interval."""
    timezone: _Zone | None = None
    """The zone in which the values were recorded."""
    unit: _Unit | None = None
    """Default: kW for a load, and money per kWh for a price."""
    max_gap_hours: NonNegative | None = None
    """The longest run of missing values to fill. Default: 6."""
    rated_kw: Positive | None = None
    """The size of the PV system whose output this is, which turns it into a yield."""
    negatives: Literal["refuse", "zero"] = "refuse"
    """What to do with negative values in a load or a yield."""
    typical_year: bool = False
    """Whether the values stand for any year."""
    site: tuple[Annotated[Number, Field(ge=-90, le=90)], Annotated[Number, Field(ge=-180, le=180)]] | None = None
    """Latitude and longitude, which give the local clock of values in UTC."""


class FileSeries(Model):
    """A series in a file. Only `file` is always needed; an error names any other key that the file calls for."""

    file: _Files
    """A meter, PV or price file. For one that comes in parts: a zip, a folder, a pattern like `2024-*.csv`, or a
    list."""
    column: _Columns | None = None
    """Which series of the file, as `commonwatt inspect` lists them. Several, as a list or as `A + B`, are added.
    Default: the only one that fits."""
    unit: _Unit | None = None
    """`kW`, `kWh`, `W`, `Wh`, `MW` or `MWh`; for a price, one like `EUR/kWh`, `EUR/MWh`, `ct/kWh` or `p/kWh`.
    Default: what the file states."""
    rated_kw: Positive | None = None
    """The size of the PV system whose output this is, which turns it into a yield. Default: what the file states."""
    timezone: _Zone | None = None
    """The zone of the file's stamps, such as `UTC`, where they state none. Default: the horizon's own clock."""
    stamps: Literal["start", "end"] | None = None
    """Whether a stamp marks the start or the end of its interval."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """The order of day, month and year in dates such as 01/02/2024."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark in numbers such as 1,234."""
    counter: bool | None = None
    """Whether the values are readings of a running counter."""
    encoding: Annotated[str, AfterValidator(_known_encoding)] | None = None
    """The text encoding, such as `cp1250`."""
    sheet: _Name | None = None
    """Which sheet of a workbook, or which file of a zip."""
    format: str | None = None
    """The reader to use, from `commonwatt plugins`. Default: the one that recognises the file."""
    max_gap_hours: NonNegative | None = None
    """The longest run of missing readings to fill from neighbouring days. Default: 6."""
    negatives: Literal["refuse", "zero"] = "refuse"
    """What to do with negative values in a load or a yield."""
    more_files: tuple[DataFile, ...] | None = None
    """The parts after the first. A list under `file` sets it."""

    @model_validator(mode="before")
    @classmethod
    def _first_file_and_the_rest(cls, data: Any) -> Any:
        if not (isinstance(data, Mapping) and isinstance(data.get("file"), list | tuple) and data["file"]):
            return data
        first, *rest = data["file"]
        if rest and data.get("more_files"):
            raise ValueError("give a list under `file`, or `more_files`, but not both")
        return {**data, "file": first, **({"more_files": rest} if rest else {})}


_FORMS: dict[str, type[Model]] = {
    "file": FileSeries,
    "per_day": PerDay,
    "start": StampedValues,
    "values": Values,
    "yearly_kwh": StandardLoad,
}
_TELLING_KEYS = ("file", "per_day", "values", "yearly_kwh")
_EXPECTED = "it must be a number, {per_day: [...]}, {values: [...]}, {yearly_kwh: ...} or {file: ...}"
_NUMBER: TypeAdapter[float] = TypeAdapter(Annotated[Number, Field(allow_inf_nan=False)], config={"defer_build": True})


def _validate(value: Any, _: Any, info: ValidationInfo) -> Any:
    """Pick the form from the value itself, so that a mistake gives one error and not one for each form."""
    if isinstance(value, tuple(_FORMS.values())):
        return value
    if isinstance(value, numbers.Real | np.bool_) or (
        isinstance(value, str) and re.match(r"[-+]?\.?\d[^a-df-z/]*$", value)
    ):
        return _NUMBER.validate_python(value.item() if isinstance(value, np.generic) else value)
    if not isinstance(value, Mapping):
        value = {"values": value}
        if not _is_sequence(value["values"]):
            hint = f". For a file, write {{file: {value['values']}}}" if isinstance(value["values"], str) else ""
            raise ValueError(f"{_EXPECTED}{hint}")
    given = [key for key in _TELLING_KEYS if key in value]
    if len(given) > 1:
        raise ValueError(f"give only one of {' and '.join(f'`{key}`' for key in given)}")
    if not given:
        hints = (suggest(key, _TELLING_KEYS) for key in value)
        raise ValueError(". ".join([_EXPECTED, *[hint for hint in hints if hint.startswith("Did")][:1]]))
    fields = {**value, **_unpacked(given[0], value[given[0]])}
    form = "start" if given == ["values"] and "start" in fields else given[0]
    return _FORMS[form].model_validate(fields, context=info.context)


def _is_sequence(value: Any) -> bool:
    return isinstance(value, list | tuple | range) or hasattr(value, "__array__")


def _unpacked(key: str, values: Any) -> dict[str, Any]:
    """The fields that stand for a NumPy or pandas object."""
    if key == "yearly_kwh" or not hasattr(values, "__array__"):
        return {}
    if np.ndim(values) != 1:
        raise ValueError(f"expected one column of values, not an array of shape {np.shape(values)}. Pick a column")
    pandas = sys.modules.get("pandas")
    if key == "values" and pandas and isinstance(values, pandas.Series):
        if isinstance(values.index, pandas.PeriodIndex):
            values = values.to_timestamp()
        if isinstance(values.index, pandas.DatetimeIndex):
            return _stamped_fields(values.sort_index())
    return {key: np.asarray(values).tolist()}


def _stamped_fields(series: Any) -> dict[str, Any]:
    index = series.index
    if len(index) < 2 or index.hasnans:
        raise ValueError("a pandas Series with dates needs at least two rows, each with a date")
    if index.has_duplicates:
        raise ValueError(
            f"the stamp {index[index.duplicated()][0]} is repeated. Drop one, or if the clocks went back, "
            "give the index its zone with tz_localize"
        )
    seconds = index.as_unit("s").asi8 - index.as_unit("s").asi8[0]
    step = max(int(np.quantile(np.diff(seconds), 0.25, method="lower")), 1)
    if (seconds % step).any() or seconds[-1] // step > _MAX_INLINE_STEPS:
        raise ValueError("the dates are not evenly spaced. Resample them first, as with .resample('1h').mean()")
    values = np.full(seconds[-1] // step + 1, np.nan)
    values[seconds // step] = series.to_numpy(dtype=float, na_value=np.nan)
    start = dt.datetime.fromisoformat(index[0].floor("s", ambiguous=bool(index[0].dst())).isoformat())
    fields = {"values": np.where(np.isnan(values), None, values).tolist(), "start": start, "step_minutes": step / 60}  # type: ignore[call-overload]
    zone = getattr(index.tz, "key", None) or getattr(index.tz, "zone", None)
    return {**fields, "timezone": zone} if zone else fields


if TYPE_CHECKING:

    class _Array(Protocol):
        def __array__(self) -> Any: ...

    _Numbers: TypeAlias = Sequence[float] | _Array
    # A type checker takes a field's type for what its constructor accepts.
    Series: TypeAlias = Written[float | PerDay | Values | StampedValues | FileSeries | StandardLoad | _Numbers]
    """A quantity over time. From Python it may also be a list, a NumPy array or a pandas Series."""
else:
    Series = Annotated[float | PerDay | Values | StampedValues | FileSeries | StandardLoad, WrapValidator(_validate)]
