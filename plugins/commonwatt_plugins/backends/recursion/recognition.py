"""Finds one store behind one meter in a problem, from the shapes of its blocks and never from their names.

The longest blocks of equalities are the balances. The store's is the one that ties each variable of a block to the one
before it. Whatever else is in a balance is a flow or a size, and every other row must keep to one step,
or else share out a job among variables that are otherwise only on the meter.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from commonwatt.plugin import Floats, Ints, Problem
from commonwatt_plugins.backends.recursion.blocks import Entries, Splitter, length, spans
from commonwatt_plugins.backends.recursion.description import (
    NO_BLOCK,
    Affine,
    Block,
    OneStore,
    Quantity,
    Rows,
    Sizes,
    compact,
    constant,
    product,
)
from commonwatt_plugins.backends.recursion.jobs import JobBlock, describe_jobs
from commonwatt_plugins.backends.recursion.limits import StepRows, with_limits

_MOST_SIZES = 12
_EVERY_STEP = slice(None)


class _MisfitError(Exception):
    """Why the problem has another structure."""


def recognise(problem: Problem, *, with_jobs: bool = False) -> OneStore | str:
    """The problem's description, or why it has none. Integrality is noted on the sizes, and otherwise ignored."""
    if problem.cross is not None:
        return "it cannot treat products of different variables"
    try:
        return _Recogniser(problem).describe(with_jobs)
    except _MisfitError as misfit:
        return f"it is not one store behind one meter: {misfit}"


class _Recogniser:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.row_blocks = spans(problem.constraints.values(), len(problem.row_lower))
        self.column_blocks = spans(problem.variables.values(), problem.size)
        equal = [rows for rows in self.row_blocks if (problem.row_lower[rows] == problem.row_upper[rows]).all()]
        self.steps = max(map(length, equal), default=0)
        self.balances = [rows for rows in equal if length(rows) == self.steps]
        self.totals = [rows for rows in equal if length(rows) < self.steps]
        if self.steps < 3 or len(self.balances) > 2:
            raise _MisfitError("it needs one or two balances, over three steps or more")
        self.zeros: Floats = constant(0.0, self.steps)
        self.quantities: dict[int, Quantity] = {}
        """By the number of their block of columns."""
        self.sizes: dict[int, int] = {}
        """The number of each size, by that of its block."""
        self.jobs: dict[int, JobBlock] = {}

    def describe(self, with_jobs: bool) -> OneStore:
        problem, level_block = self.problem, self.find_level()
        self.entries = Splitter(problem, self.column_blocks).entries
        meter_span, store_span = self.balances[0], self.balances[1] if level_block is not None else None
        meter, store = self.entries(meter_span), {} if store_span is None else self.entries(store_span)
        level, retention = self.quantity(NO_BLOCK), self.zeros
        meter_rows = Rows(Block(meter_span, _EVERY_STEP), constant(1.0, self.steps))
        store_rows = Rows(NO_BLOCK, self.zeros)
        if store_span is not None and level_block is not None:
            if level_block in meter:
                raise _MisfitError("the level is on the meter")
            level = self.quantities[level_block] = self.quantity(Block(self.column_blocks[level_block], _EVERY_STEP))
            factor, retention = self.chain(store.pop(level_block))
            store_rows = Rows(Block(store_span, _EVERY_STEP), factor)
            if _is_reversed(meter, store, factor):
                meter_rows = replace(meter_rows, factor=constant(-1.0, self.steps))
        if with_jobs:
            self.take_jobs(meter, store)
        switches = self.sort_columns(meter, store, meter_rows.factor, store_rows.factor)
        step_rows, size_rows, switched_rows = self.sort_rows(switches)
        flows = {block: quantity for block, quantity in self.quantities.items() if block != level_block}
        demand = self.right_side(meter_rows, meter)
        limited, shared = with_limits(self.quantities, step_rows, meter_rows, None if self.jobs else demand)
        jobs = describe_jobs(problem, [*self.jobs.values()], meter_rows.factor[0], self.steps) if self.jobs else None
        if isinstance(jobs, str):
            raise _MisfitError(jobs)
        numbers = {level_block: -1} | {block: number for number, block in enumerate(flows)}
        return OneStore(
            flows=tuple(limited[block] for block in flows),
            level=level if level_block is None else limited[level_block],
            demand=demand,
            inflow=self.right_side(store_rows, store),
            retention=retention,
            sizes=self.describe_sizes(size_rows),
            constant=problem.constant,
            meter_rows=meter_rows,
            store_rows=store_rows,
            shape=(len(problem.row_lower), problem.size),
            switches=tuple(self.column_blocks[block] for block in switches),
            switched_rows=tuple(switched_rows),
            shared_limits=tuple(replace(s, terms=tuple((numbers[b], part) for b, part in s.terms)) for s in shared),
            jobs=jobs,
        )

    def find_level(self) -> int | None:
        """The number of the level's block, if there is a store. The store's balance is put last."""
        if len(self.balances) == 1:
            return None
        matrix = self.problem.matrix
        for rows in self.balances:
            last = matrix.indices[matrix.indptr[rows.stop - 1] : matrix.indptr[rows.stop]].tolist()
            for block, span in enumerate(self.column_blocks):
                if length(span) - self.steps in (0, 1) and span.stop - 1 in last and span.stop - 2 in last:
                    self.balances.sort(key=lambda balance: balance is rows)
                    if length(span) == self.steps:
                        return block
                    # A variable for the level before the first step is one more size.
                    self.column_blocks[block] = slice(span.start + 1, span.stop)
                    self.column_blocks.insert(block, slice(span.start, span.start + 1))
                    return block + 1
        raise _MisfitError("neither balance carries a level from step to step")

    def spread(self, steps: Ints, values: Floats) -> Floats:
        if len(steps) == self.steps and not (same := compact(values)).strides[0]:
            return same
        spread = np.zeros(self.steps)
        spread[steps] = values
        return compact(spread)

    def quantity(self, columns: Block) -> Quantity:
        problem = self.problem
        parts = (problem.cost, problem.curvature, problem.lower, problem.upper)
        cost, curvature, lower, upper = (columns.by_step(part, self.steps) for part in parts)
        return Quantity(columns, cost, curvature, lower, upper, self.zeros, self.zeros)

    def chain(self, entries: Entries) -> tuple[Floats, Floats]:
        """What to multiply the store's rows by so that each has its own level once, and the retention."""
        is_own = entries.columns == entries.rows
        own, before = entries.only(is_own), entries.only(~is_own)
        if len(own.rows) != self.steps or (before.columns != _steps_before(before.rows, self.steps)).any():
            raise _MisfitError("a level depends on more than the one before it")
        factor = compact(1 / own.values)
        retention = self.spread(before.rows, -before.values * factor[before.rows])
        if retention[0] < 0 or retention[1:].min() <= 0:
            raise _MisfitError("a level does not carry over")
        return factor, retention

    def take_jobs(self, meter: dict[int, Entries], store: dict[int, Entries]) -> None:
        """Take the rows that share out a block of the meter's variables from among the others, and that block too."""
        for rows in self.totals:
            if len(entries := self.entries(rows)) == 1:
                ((block, found),) = entries.items()
                span = self.column_blocks[block]
                is_covered = 1 < length(span) == len(found.columns) and _is_one_each(found.columns, span)
                if is_covered and block in meter and block not in store:
                    self.jobs[block] = JobBlock(rows, span, found, meter.pop(block))
                    self.row_blocks.remove(rows)

    def sort_columns(self, meter: dict[int, Entries], store: dict[int, Entries], *factors: Floats) -> list[int]:
        """Tell flows from sizes, and return the blocks that are neither."""
        switches = []
        for block, span in enumerate(self.column_blocks):
            found = [balance[block] for balance in (meter, store) if block in balance]
            if block in self.quantities or block in self.jobs:
                continue
            if length(span) == 1 and not (block in meter and all(len(entries.rows) == 1 for entries in found)):
                self.sizes[block] = len(self.sizes)
            elif not found:
                switches.append(block)
            else:
                self.quantities[block] = self.flow(span, meter.get(block), store.get(block), *factors)
        if len(self.sizes) > _MOST_SIZES:
            raise _MisfitError("too many variables belong to no step")
        return switches

    def flow(self, span: slice, meter: Entries | None, store: Entries | None, sign: Floats, factor: Floats) -> Quantity:
        first = meter or store
        assert first is not None
        if len(first.rows) != length(span) or not (_rises(first.rows) and _is_one_each(first.columns, span)):
            raise _MisfitError("a variable acts in several steps")
        if meter and store and not (_same(meter.rows, store.rows) and _same(meter.columns, store.columns)):
            raise _MisfitError("a flow reaches the store in another step than it passes the meter")
        steps: Ints | slice = _EVERY_STEP
        if len(first.rows) < self.steps or not _rises(first.columns):
            steps = np.empty(len(first.rows), dtype=np.int64)
            steps[first.columns] = first.rows
        return replace(
            self.quantity(Block(span, steps)),
            on_meter=self.zeros if meter is None else self.spread(meter.rows, sign[0] * meter.values),
            on_store=self.zeros if store is None else product(factor, self.spread(store.rows, store.values), -1),
        )

    def right_side(self, rows: Rows, entries: dict[int, Entries]) -> Affine:
        per_size = tuple(
            (number, product(rows.factor, self.spread(entries[block].rows, entries[block].values), -1))
            for block, number in self.sizes.items()
            if block in entries
        )
        return Affine(product(rows.factor, rows.block.by_step(self.problem.row_lower, self.steps)), per_size)

    def sort_rows(self, switches: list[int]) -> tuple[list[StepRows], list[int], list[slice]]:
        """The other rows: those within one step, those among sizes alone, and those with a switch."""
        step_rows, switched = [], []
        size_rows: list[int] = []
        for span in self.row_blocks:
            if span in self.balances:
                continue
            entries = self.entries(span)
            if any(block in entries for block in self.jobs):
                raise _MisfitError("an appliance is in further constraints")
            if any(block in entries for block in switches):
                switched.append(span)
            elif any(block in entries for block in self.quantities):
                step_rows.append(self.within_steps(span, entries))
            else:
                size_rows += range(span.start, span.stop)
        if len(size_rows) > 4 * _MOST_SIZES:
            raise _MisfitError("too many rows tie the sizes together")
        return step_rows, size_rows, switched

    def within_steps(self, span: slice, entries: dict[int, Entries]) -> StepRows:
        step_of = np.full(length(span), -1)
        held = {block: found for block, found in entries.items() if block in self.quantities}
        steps = {}
        for block, found in held.items():
            own = self.quantities[block].columns.steps
            steps[block] = step_of[found.rows] = found.columns if isinstance(own, slice) else own[found.columns]
        if any((step_of[found.rows] != steps[block]).any() for block, found in held.items()):
            raise _MisfitError("a constraint ties several steps together")
        if step_of.min() < 0 or not (_rises(step_of) or len(np.unique(step_of)) == len(step_of)):
            raise _MisfitError("a block of constraints has not one row for a step")
        rows = Block(span, _EVERY_STEP if len(step_of) == self.steps and _rises(step_of) else step_of)
        by_step = {block: self.spread(step_of[found.rows], found.values) for block, found in entries.items()}
        return StepRows(
            rows,
            {block: by_step[block] for block in held},
            {self.sizes[block]: values for block, values in by_step.items() if block not in held},
            rows.by_step(self.problem.row_lower, self.steps, -np.inf),
            rows.by_step(self.problem.row_upper, self.steps, np.inf),
        )

    def describe_sizes(self, size_rows: list[int]) -> Sizes:
        problem, rows = self.problem, np.array(size_rows, dtype=np.int64)
        columns = np.array([self.column_blocks[block].start for block in self.sizes], dtype=np.int64)
        matrix = problem.matrix[rows][:, columns].toarray() if len(rows) else np.zeros((0, len(columns)))
        return Sizes(
            columns,
            problem.cost[columns],
            problem.curvature[columns],
            problem.lower[columns],
            problem.upper[columns],
            problem.integer[columns],
            rows,
            matrix,
            problem.row_lower[rows],
            problem.row_upper[rows],
        )


def _is_reversed(meter: dict[int, Entries], store: dict[int, Entries], factor: Floats) -> bool:
    """Whether the meter's rows count supply as negative. A flow that fills the store is a draw."""
    block = max((block for block in store if block in meter), key=lambda block: len(store[block].rows), default=None)
    return block is not None and meter[block].values[0] * store[block].values[0] * factor[store[block].rows[0]] < 0


def _steps_before(steps: Ints, count: int) -> Ints:
    return np.where(steps, steps, count) - 1


def _rises(values: Ints) -> bool:
    return bool((values[1:] > values[:-1]).all())


def _same(first: Ints, second: Ints) -> bool:
    return bool(np.array_equal(first, second))


def _is_one_each(columns: Ints, span: slice) -> bool:
    return _rises(columns) or len(np.unique(columns)) == length(span)
