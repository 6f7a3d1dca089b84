"""A home's hardware, read from the constraints that its plugins wrote. No limit is stated a second time."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from commonwatt.arrays import Bools, Floats, Ints
from commonwatt.control.columns import BACKUP, Columns, Flow, NotSteppableError, rows_naming
from commonwatt.control.limits import StepLimits
from commonwatt.home.model import HomeModel

_MOST_KINDS_OF_ROW = 40


@dataclass(frozen=True, eq=False)
class Store:
    """After a step it holds `kept * level + drift + charge_efficiency * charge - discharge / discharge_efficiency`."""

    level: Flow
    charge: Flow
    discharge: Flow
    charge_efficiency: float
    discharge_efficiency: float
    kept: float
    drift_kwh: Floats
    floor_kwh: Floats
    ceiling_kwh: Floats
    start_kwh: float | None
    """None where the plan ends as it began."""
    first_row: int


class Plant:
    """The home with the sizes and the appliances' timetable of `x`. Energy is in kWh per step, at the house side."""

    def __init__(self, model: HomeModel, columns: Columns, x: Floats) -> None:
        self._problem = problem = model.problem
        self.columns = columns
        self.x = np.where(columns.held, x, np.clip(0.0, problem.lower, problem.upper) * columns.unused)
        self.demand_kwh = model.flows["demand_kwh"].value(self.x)
        self.steps = len(self.demand_kwh)
        self.firm_kwh = model.flows["pv_kwh"].value(self.x)
        """The generation that has no variable, and so cannot be turned down."""
        self.goals = self._goals()
        """By name, the rows that judge the horizon as a whole, such as a level at its end."""
        self.waived = rows_naming(problem, columns.unused)
        """The rows that are about a plan, and not about hardware."""
        for name, block in problem.constraints.items():
            self.waived[block] |= name in self.goals or name.startswith(BACKUP)
        self._usable = ~(self.waived | rows_naming(problem, ~(columns.held | columns.running)))
        self._settled = problem.matrix @ self.x
        self.stores = [self._store(level) for level in columns.levels]
        if not len(self.stores) == len(columns.charges) == len(columns.discharges):
            raise NotSteppableError("its storage has not one level for each pair of charge and discharge")
        self.flows = [flow for store in self.stores for flow in (store.charge, store.discharge)]
        self.charges, self.discharges = range(0, len(self.flows), 2), range(1, len(self.flows), 2)
        self.sources = range(len(self.flows), len(self.flows) + len(columns.sources))
        self.flows += [*columns.sources, *columns.imports, *columns.exports]
        self.meter = dict(zip(range(self.sources.stop, len(self.flows)), (1.0, -1.0), strict=False))
        """Import less export, as a weighted sum of `flows`."""
        self.limits = self._limits(self.flows)
        generation = self.limits.among(self.sources)
        self.available_kwh = self.firm_kwh + generation.most(dict.fromkeys(self.sources, 1.0))
        if not np.isfinite(self.available_kwh).all():
            raise NotSteppableError("its PV model puts no limit on the output of a step")

    def power_limits(self, limits: StepLimits) -> tuple[Floats, Floats]:
        """The most that can be charged and discharged: a row for each store, and a last one for all together."""

        def most(own: range, opposed: range) -> Floats:
            if not own:
                return np.zeros((1, self.steps))
            one_way = limits.given(dict.fromkeys(opposed, 0.0))
            together = one_way.most(dict.fromkeys(own, 1.0))
            return np.array([*(one_way.most({flow: 1.0}) if len(own) > 1 else together for flow in own), together])

        return most(self.charges, self.discharges), most(self.discharges, self.charges)

    def may_curtail(self, source: int) -> bool:
        """Whether a controller may turn it down at will. Not if a binary of its own has a say in that."""
        problem, columns = self._problem, self.columns
        deciding = problem.integer & ~(columns.held | columns.unused)
        return not (
            deciding.any() and problem.matrix[rows_naming(problem, deciding)][:, self.flows[source].columns].nnz
        )

    def least_net_kwh(self) -> Floats:
        """The lowest that import less export can be. An inverter or an export limit sets it."""
        return self.limits.given(dict.fromkeys(self.charges, 0.0)).least(self.meter)

    def _goals(self) -> dict[str, int]:
        problem, columns = self._problem, self.columns
        goals = {}
        for name, block in problem.constraints.items():
            if block.stop - block.start == 1:
                named = problem.matrix[block].indices
                steps = columns.step[named[~columns.held[named]]]
                has_level = any(np.isin(named, level.columns).any() for level in columns.levels)
                if len(steps) and steps.min() >= 0 and (has_level or np.ptp(steps)):
                    goals[name] = block.start
        return goals

    def _limits(self, flows: list[Flow]) -> StepLimits:
        """From the bounds of these flows, and from the rows that name them alone, all in one step."""
        problem = self._problem
        role, step, kwh = np.full(problem.size, -1), self.columns.step, np.ones(problem.size)
        bounds = []
        for number, flow in enumerate(flows):
            role[flow.columns], kwh[flow.columns] = number, flow.kwh
            for sign, bound in ((1, problem.upper), (-1, problem.lower)):
                room = np.zeros(self.steps)
                room[flow.steps] = sign * bound[flow.columns] * flow.kwh
                bounds.append((sign * np.eye(len(flows))[number], room))
        others = rows_naming(problem, self.columns.running & (role < 0))
        rows = np.flatnonzero(self._usable & rows_naming(problem, role >= 0) & ~others)
        entries = problem.matrix[rows].tocoo()
        own = role[entries.col] >= 0
        row, column = entries.row[own], entries.col[own]
        weights, when = np.zeros((len(rows), len(flows))), np.zeros(len(rows), dtype=np.int64)
        weights[row, role[column]], when[row] = entries.data[own] / kwh[column], step[column]
        one_step: Bools = np.bincount(row, step[column] != when[row], len(rows)) == 0
        room = np.r_[(problem.row_upper - self._settled)[rows], (self._settled - problem.row_lower)[rows]]
        kept = np.isfinite(room) & np.tile(one_step, 2)
        weights = np.vstack([weights, -weights])[kept]
        if len(np.unique(weights @ np.pi ** np.arange(len(flows)))) > _MOST_KINDS_OF_ROW:
            raise NotSteppableError("the limits of its equipment weigh the flows differently from step to step")
        read = StepLimits.gathered(self.steps, np.tile(when, 2)[kept], weights, room[kept])
        return StepLimits(self.steps, [*read.rows.items(), *((list(weights), room) for weights, room in bounds)])

    def _store(self, level: Flow) -> Store:
        problem, columns = self._problem, self.columns
        odd = NotSteppableError(f"'{level.name}' does not follow from its last value, one charge and one discharge")
        is_level = np.zeros(problem.size, dtype=bool)
        is_level[level.columns] = True
        rows = np.flatnonzero(self._usable & rows_naming(problem, is_level) & (problem.row_lower == problem.row_upper))
        if not len(rows) == len(level.columns) == self.steps:
            raise odd
        balance = sparse.csr_array(problem.matrix[rows])

        def weights(flow: Flow, lag: int = 0) -> Floats:
            """The flow's weight in each step's row."""
            found, steps = np.zeros(self.steps), (flow.steps + lag) % self.steps
            found[steps] = _entries(balance, steps, flow.columns) / flow.kwh
            return found

        now, before = weights(level), weights(level, lag=1)
        charges, discharges = ([f for f in kind if weights(f).any()] for kind in (columns.charges, columns.discharges))
        if len(charges) != 1 or len(discharges) != 1 or not now.all():
            raise odd
        (charge,), (discharge,) = charges, discharges
        gain, loss = (-weights(charge) / now)[charge.steps], (weights(discharge) / now)[discharge.steps]
        kept, drift = (-before / now)[1:], (problem.row_upper - self._settled)[rows] / now
        if any(np.ptp(values) > 1e-12 or values[0] <= 0 for values in (gain, loss, kept)):
            raise odd
        start = None
        if not before[0]:
            start, drift[0] = float((drift[0] - drift[1]) / kept[0]), drift[1]
        own = self._limits([level])
        floor, ceiling = own.least({0: 1.0}), own.most({0: 1.0})
        if not np.isfinite(ceiling - floor).all():
            raise NotSteppableError(f"'{level.name}' has no least and greatest value in each step")
        rates = float(gain[0]), float(1 / loss[0]), float(kept[0])
        return Store(level, charge, discharge, *rates, drift, floor, ceiling, start, int(rows[0]))


def _entries(matrix: sparse.csr_array, rows: Ints, columns: Ints) -> Floats:
    return np.asarray(matrix[rows, columns], dtype=np.float64).ravel()
