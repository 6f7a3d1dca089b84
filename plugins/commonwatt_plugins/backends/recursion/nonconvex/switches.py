"""Reads binaries that keep two flows apart: one flow is zero while its binary is 0, and the other while it is 1."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from commonwatt.plugin import Bools, Floats, Ints, Problem
from commonwatt_plugins.backends.recursion.description import OneStore, Quantity

_NONE, _ALWAYS = -1, -2


@dataclass(frozen=True, eq=False)
class Switches:
    columns: Ints
    stopped_by: Ints
    """For the values 0 and 1, and each variable: the binary that holds it at zero with that value."""

    @staticmethod
    def read(problem: Problem, store: OneStore) -> Switches | None:
        """None if some variable beside the store's is no such binary."""
        columns = _indices(store.switches)
        is_binary = problem.integer & (problem.lower == 0) & (problem.upper == 1) & (problem.cost == 0)
        if not is_binary[columns].all() or problem.curvature[columns].any():
            return None
        rows, is_switch = _indices(store.switched_rows), np.zeros(problem.size, dtype=bool)
        is_switch[columns] = True
        entries = problem.matrix[rows].tocoo()
        entries.eliminate_zeros()
        row, column, value, switched = entries.row, entries.col, entries.data, is_switch[entries.col]
        binary, weight = np.full(len(rows), _ALWAYS), np.zeros(len(rows))
        binary[row[switched]], weight[row[switched]] = column[switched], value[switched]
        flows, binaries = (np.bincount(row[kind], minlength=len(rows)) for kind in (~switched, switched))
        lone = ~switched & ((flows == 1) & (binaries <= 1))[row]
        row, column, sign = row[lone], column[lone], np.sign(value[lone])
        side = np.where(sign > 0, problem.row_upper[rows[row]], problem.row_lower[rows[row]])
        stopped_by = np.full((2, problem.size), _NONE)
        for setting in (0, 1):
            stops = sign * (side - setting * weight[row]) <= 0
            stopped_by[setting, column[stops]] = binary[row[stops]]
        return Switches(columns, stopped_by)

    def keep_apart(self, first: Quantity, second: Quantity) -> Bools:
        """The steps in which these flows cannot both run."""
        one, other = (self._by_step(flow) for flow in (first, second))
        opposed = ((one == other[::-1]) & (one != _NONE)).any(axis=0)
        apart: Bools = opposed | (one[0] == _ALWAYS) | (other[0] == _ALWAYS) | (first.upper <= 0) | (second.upper <= 0)
        return apart

    def set_in(self, x: Floats) -> None:
        x[self.columns] = 1
        x[self.stopped_by[1, (self.stopped_by[1] >= 0) & (x > 0)]] = 0

    def _by_step(self, flow: Quantity) -> Ints:
        binaries = np.full((2, len(flow.cost)), _ALWAYS)
        binaries[:, flow.columns.steps] = self.stopped_by[:, flow.columns.span]
        return binaries


def _indices(spans: tuple[slice, ...]) -> Ints:
    return np.concatenate([np.arange(0), *(np.arange(span.start, span.stop) for span in spans)])
