"""A result's series as long tables, and back."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from commonwatt.arrays import Floats
from commonwatt.home.model import FLOWS

if TYPE_CHECKING:
    import pandas as pd


def schedule_table(times: pd.Index, names: Sequence[str], flows: Floats) -> pd.DataFrame:
    """Its numbers are a view of `flows`, not a copy."""
    import pandas as pd

    table = pd.DataFrame(flows.reshape(len(FLOWS), -1).T, columns=list(FLOWS), copy=False)
    table.insert(0, "time", times[np.tile(np.arange(len(times)), len(names))])
    table.insert(1, "household", pd.Series(pd.Categorical(list(names), list(names)).repeat(len(times))))
    return table


def named_series_table(
    times: pd.Index, names: Sequence[str], series: Sequence[Mapping[str, Floats]], label: str, value: str
) -> pd.DataFrame:
    """A row for each home, series and step. Steps with no energy are left out, but never a whole series."""
    import pandas as pd

    entries = [(home, name, values) for home, own in zip(names, series, strict=True) for name, values in own.items()]
    steps = [np.flatnonzero(values) if value == "energy_kwh" else np.arange(len(values)) for _, _, values in entries]
    steps = [kept if len(kept) else np.zeros(1, dtype=np.int64) for kept in steps]
    counts = np.array([len(kept) for kept in steps], dtype=np.int64)
    return pd.DataFrame(
        {
            "time": times[np.concatenate([np.empty(0, dtype=np.int64), *steps])],
            "household": pd.Categorical([entry[0] for entry in entries], list(names)).repeat(counts),
            label: pd.Categorical(pd.Index([entry[1] for entry in entries], dtype=str)).repeat(counts),
            value: np.concatenate([np.empty(0), *(entry[2][kept] for entry, kept in zip(entries, steps, strict=True))]),
        }
    )
