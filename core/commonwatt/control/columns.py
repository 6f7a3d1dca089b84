"""Which variables of a home's problem are settled before it runs, and which a controller sets."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from commonwatt.algebra.expression import Expression
from commonwatt.algebra.problem import Problem
from commonwatt.arrays import Bools, Floats, Ints
from commonwatt.errors import PluginError
from commonwatt.home.model import HomeModel

BACKUP = "backup: "
"""It leads the names of the blocks that require an outage to be survived."""


class NotSteppableError(PluginError):
    """A part of the home cannot be run one step at a time."""


@dataclass(frozen=True, eq=False)
class Flow:
    """One block of variables, of which each belongs to one step."""

    name: str
    columns: Ints
    steps: Ints
    kwh: Floats
    """The energy that one unit of each variable stands for."""

    def write(self, x: Floats, energy_kwh: Floats) -> None:
        x[self.columns] = energy_kwh[self.steps] / self.kwh


class Columns:
    """A variable is held, is in one of the flows, or follows from those, as a month's peak does."""

    def __init__(self, model: HomeModel) -> None:
        problem, ledger = model.problem, model.ledger
        self.held: Bools = np.zeros(problem.size, dtype=bool)
        """What is installed, and all that appliances do."""
        for amount in (model.pv_kw, model.battery_kwh, *ledger.purchases, *ledger.sizes.values()):
            self.held[amount.columns] = True
        self.charges, self.discharges, self.levels, self.sources, self.imports, self.exports = (
            self._blocks(problem, model.flows[f"{flow}_kwh"])
            for flow in ("charge", "discharge", "stored", "pv", "import", "export")
        )
        self.step: Ints = np.full(problem.size, -1)
        """The step of each variable of the flows."""
        for flow in (*self.charges, *self.discharges, *self.levels, *self.sources, *self.imports, *self.exports):
            self.step[flow.columns] = flow.steps
        self.running: Bools = self.step >= 0
        appliances = tuple(f"{name}: " for name in model.appliances)
        beside_flows = abs(problem.matrix).T @ rows_naming(problem, self.running) > 0
        for name, block in problem.variables.items():
            is_single = block.stop - block.start == 1 and not beside_flows[block.start]
            if name.startswith(appliances) or (is_single and not name.startswith("tariff: ")):
                self.held[block] |= ~self.running[block]
        self.unused: Bools = problem.block_mask(BACKUP)
        """What only a plan needs: its reserve for outages, and the binaries that keep opposed flows apart."""
        for exclusion in ledger.exclusions:
            if self.running[exclusion.first.columns].any():
                self.unused |= problem.block_mask(exclusion.name) & problem.integer
        self.held &= ~self.unused

    def _blocks(self, problem: Problem, energy: Expression) -> list[Flow]:
        flows = []
        free = ~self.held[energy.columns] & (energy.coefficients != 0)
        for name, block in problem.variables.items():
            own = free & (block.start <= energy.columns) & (energy.columns < block.stop)
            if own.any():
                flow = Flow(name, energy.columns[own], energy.rows[own], energy.coefficients[own])
                if max(np.bincount(flow.steps).max(), np.bincount(flow.columns).max()) > 1 or flow.kwh.min() < 0:
                    raise NotSteppableError(f"'{name}' is not one flow with one variable in each step")
                flows.append(flow)
        return flows


def rows_naming(problem: Problem, columns: Bools) -> Bools:
    """The rows in which any of these variables stands."""
    return np.asarray(abs(problem.matrix) @ columns > 0)
