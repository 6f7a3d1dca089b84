"""What a plugin may ask about the scenario while it builds or prices a home."""

from __future__ import annotations

import copy
import hashlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import fields, is_dataclass, replace
from typing import TYPE_CHECKING, Any, Literal, TypeVar, get_args

import numpy as np

from commonwatt.arrays import Floats, Ints
from commonwatt.errors import CommonwattError, InputError, Key
from commonwatt.fields.finance import Finance
from commonwatt.fields.series import FileSeries, Quantity, Series
from commonwatt.fields.timeline import Timeline

if TYPE_CHECKING:
    from commonwatt.reading.loader import SeriesLoader

T = TypeVar("T")
_SERIES_LABELS = {**{quantity: quantity for quantity in get_args(Quantity)}, "yields": "yield"}
_SERIES_LABELS |= {"plain power": "level", "plain yield": "yield"}


class Context:
    """The timeline, the discounting and the data series.

    Whatever it has worked out travels with it, so a worker needs no access to the scenario's files.
    """

    def __init__(
        self,
        timeline: Timeline,
        finance: Finance | None,
        currency: str,
        loader: SeriesLoader,
        warn: Callable[[str], None],
        measure_street: Callable[[], float],
    ) -> None:
        self.timeline = timeline
        self.finance = finance
        self.currency = currency
        self.discount: Floats = finance.discount(timeline) if finance else np.ones(timeline.steps)
        """The present value of one unit of money on the bill of each step."""
        self.reserve_leaks = False
        """Whether a battery's reserve leaks too, as it did in 0.1. Only `verify` sets it, for results of 0.1."""
        self._loader: SeriesLoader | None = loader
        self._warn: Callable[[str], None] | None = warn
        self._measure_street: Callable[[], float] | None = measure_street
        self._own: list[tuple[object, str, Any]] = []
        self._shared = self._own
        self._columns: dict[tuple[FileSeries, Quantity], Floats] = {}

    def series(self, series: Series, quantity: Quantity, key: str | Key = ()) -> Floats:
        """A value for each step, not to be changed in place. `key` names the field in errors."""
        with errors_under(key):
            return self.remember(series, quantity, lambda: self._resolved(series, quantity))

    def plain_series(self, series: Series, quantity: Literal["power", "yield"], key: str | Key = ()) -> Floats:
        """As `series`, for a power that is no home's load, such as a limit, or a yield that is not the sun's."""
        with errors_under(key):
            return self.remember(
                series, f"plain {quantity}", lambda: self.loader.resolve(series, quantity, self.timeline, plain=True)
            )

    def remember(self, owner: object, label: str, compute: Callable[[], T]) -> T:
        """The result of `compute`, worked out once for this very object and label. Read files inside it."""
        for known, known_label, value in (*self._own, *self._shared):
            # Numbers lose their identity on the way to a worker.
            if known_label == label and (known is owner or (isinstance(known, float | int | str) and known == owner)):
                return value  # type: ignore[no-any-return]
        value = compute()
        self._own.append((owner, label, value))
        return value

    def warn(self, message: str) -> None:
        """Add a warning to the result. A repeat is dropped."""
        if self._warn is not None:
            self._warn(message)

    def mean_street_demand_kw(self) -> float:
        """The street's mean demand, load plus appliances, before any PV or storage."""
        if self._measure_street is None:
            raise InputError("the street's mean demand can only be read inside `Context.remember`")
        return self._measure_street()

    @property
    def loader(self) -> SeriesLoader:
        """Reads and aligns files. Use it inside `remember`."""
        if self._loader is None:
            raise InputError("a worker cannot read files. Pass `Context.series` a field of the plugin itself")
        return self._loader

    def for_home(self) -> Context:
        """A context that sees what this one remembers, and keeps its own findings apart."""
        context = copy.copy(self)
        context._own = []
        return context

    def known_series(self) -> Iterator[tuple[str, Floats]]:
        """The data that this context has read, each with its quantity."""
        for _, label, value in self._own:
            if label in _SERIES_LABELS:
                yield from ((_SERIES_LABELS[label], series) for series in np.reshape(value, (-1, self.timeline.steps)))

    def digest(self) -> bytes:
        """A hash of that data, in any order."""
        hashes = {hashlib.sha256(series.astype("<f4").tobytes()).digest() for _, series in self.known_series()}
        return b"".join(sorted(hashes))

    def on_days(self, days: Ints, nearest: Ints, shared: Context | None = None) -> Context:
        """The context of these days alone, where `days[nearest[d]]` stands for day d of the horizon."""
        few, timeline = copy.copy(self), self.timeline
        steps = np.isin(timeline.day, days)
        if shared is None:
            few.timeline = timeline.on_days(days)
            worth = np.bincount(timeline.day, self.discount) / np.bincount(timeline.day)
            few.discount = np.bincount(nearest, worth).astype(np.float64)[few.timeline.day]
        else:
            few.timeline, few.discount = shared.timeline, shared.discount

        def sampled(label: str, value: Any) -> Any:
            if isinstance(value, list | tuple) and not hasattr(value, "_fields"):
                return type(value)(sampled(label, entry) for entry in value)
            if is_dataclass(value) and not isinstance(value, type):
                return replace(value, **{f.name: sampled("", getattr(value, f.name)) for f in fields(value) if f.init})
            if not (isinstance(value, np.ndarray) and value.shape[-1:] == steps.shape):
                return value
            kept = value[..., steps]
            if _SERIES_LABELS.get(label) in ("power", "yield", "export") and kept.any():
                # A day at the centre of its cluster has not quite the cluster's energy.
                return kept * (value * self.discount).sum() / (kept * few.discount).sum()
            return kept

        # The slope holds the discount, so it is worked out again.
        few._own = [(owner, label, sampled(label, value)) for owner, label, value in self._own if label != "slope"]
        few._shared = few._own if shared is None else shared._own
        return few

    def detach(self) -> None:
        """Let go of the files, once everything has been read."""
        self._loader = self._warn = self._measure_street = None
        self._columns = {}

    def _resolved(self, series: Series, quantity: Quantity) -> Floats:
        """Homes that name the same column of a file, such as one roof's yield, share one array."""
        if not isinstance(series, FileSeries):
            return self.loader.resolve(series, quantity, self.timeline)
        if (series, quantity) not in self._columns:
            self._columns[series, quantity] = self.loader.resolve(series, quantity, self.timeline)
        return self._columns[series, quantity]


@contextmanager
def errors_under(key: str | Key, subject: str = "") -> Iterator[None]:
    """Put `key` in front of the key of every fault raised inside, and `subject` in front of its message."""
    prefix = (key,) if isinstance(key, str) else key
    try:
        yield
    except CommonwattError as error:
        lead = f"{subject}: " if subject else ""
        faults = [replace(fault, key=(*prefix, *fault.key), message=lead + fault.message) for fault in error.faults]
        raise type(error)(faults) from error.__cause__
