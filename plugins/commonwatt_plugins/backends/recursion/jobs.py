"""Appliances that can move, as jobs: each has an amount to share out among options, which draw energy at the meter."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from commonwatt.plugin import Floats, Problem
from commonwatt_plugins.backends.recursion.blocks import Entries, length
from commonwatt_plugins.compiled import Indices


@dataclass(frozen=True, eq=False)
class JobBlock:
    """A block of equalities over one block of columns, each of which is in one of those rows and otherwise only in the
    meter's balance."""

    rows: slice
    columns: slice
    in_rows: Entries
    on_meter: Entries


@dataclass(frozen=True, eq=False)
class Jobs:
    """A day's energy is a job whose options are the steps of its window. A run is one whose options are its starts.

    Options are numbered job by job, and draws option by option.
    """

    total: Floats
    is_choice: Indices
    """Whether one option must take the whole job."""
    first_option: Indices
    """Of each job, and then the number of options."""
    columns: Indices
    weight: Floats
    """An option's amount is its variable times this."""
    lower: Floats
    upper: Floats
    cost: Floats
    first_draw: Indices
    step: Indices
    kwh: Floats
    """For each unit of the option's amount."""
    has_other_integers: bool
    """Whether any whole number is not part of a choice."""
    most_kwh: float
    """No step's draws come to more, either way."""


def describe_jobs(problem: Problem, blocks: Sequence[JobBlock], sign: float, steps: int) -> Jobs | str:
    """The jobs, or why these rows are none. `sign` makes the meter's rows count supply as positive."""
    columns = np.concatenate([block.columns.start + block.in_rows.columns for block in blocks])
    weight = np.concatenate([block.in_rows.values for block in blocks])
    total = np.concatenate([problem.row_lower[block.rows] for block in blocks])
    counts = np.concatenate([np.bincount(block.in_rows.rows, minlength=length(block.rows)) for block in blocks])
    lower, upper = problem.lower[columns] * weight, problem.upper[columns] * weight
    if weight.min() <= 0 or counts.min() == 0 or problem.curvature[columns].any() or np.isinf(lower).any():
        return "an appliance does not share out a plain amount"
    first = np.append(0, counts.cumsum())
    spare = total - np.add.reduceat(lower, first[:-1])
    upper = np.minimum(upper, lower + np.repeat(np.maximum(spare, 0), counts))
    if np.minimum(spare, np.add.reduceat(upper, first[:-1]) - total).min() < -1e-9:
        return "an appliance cannot take its amount"
    is_whole = problem.integer[columns]
    is_binary = is_whole & (weight == 1) & (lower == 0) & ((upper == 0) | (upper == 1))
    is_choice = np.logical_and.reduceat(is_binary, first[:-1]) & (total == 1)
    option_of = np.empty(problem.size, dtype=np.int32)
    option_of[columns] = np.arange(len(columns))
    options = np.concatenate([option_of[block.columns.start + block.on_meter.columns] for block in blocks])
    step, values = (np.concatenate([getattr(block.on_meter, part) for block in blocks]) for part in ("rows", "values"))
    kwh = -sign * values / weight[options]
    draws = sparse.csr_array((kwh, (options, step)), shape=(len(columns), steps))
    return Jobs(
        total=total,
        is_choice=is_choice.astype(np.int32),
        first_option=first.astype(np.int32),
        columns=columns.astype(np.int32),
        weight=weight,
        lower=lower,
        upper=upper,
        cost=problem.cost[columns] / weight,
        first_draw=draws.indptr.astype(np.int32),
        step=draws.indices.astype(np.int32),
        kwh=draws.data,
        has_other_integers=bool(is_whole.sum() > counts[is_choice].sum()),
        most_kwh=float(np.bincount(step, np.abs(kwh) * np.maximum(upper, -lower)[options]).max()),
    )
