"""The community as one problem: its homes side by side, and the cheapest allocation."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from commonwatt.plugin import Expression, Floats, Problem, ProblemBuilder
from commonwatt_plugins.strategies.community import tasks
from commonwatt_plugins.strategies.community.directions import Pairs
from commonwatt_plugins.strategies.community.market import Market, Prices
from commonwatt_plugins.strategies.community.members import Members
from commonwatt_plugins.strategies.community.tasks import Part


@dataclass(frozen=True, eq=False)
class Joint:
    problem: Problem
    parts: list[Part]
    spans: list[slice]
    """Each home's variables."""
    pairs: Pairs

    @staticmethod
    def of(members: Members, market: Market) -> Joint:
        parts = [
            members.ask(home, tasks.describe, _tempted(members, market, home)) for home in range(len(members.street))
        ]
        starts = np.cumsum([0, *(part.problem.size for part in parts)]).tolist()
        builder = ProblemBuilder()
        builder.variable("homes", starts[-1])
        imports = [_expression(part.imports, start) for part, start in zip(parts, starts, strict=False)]
        exports = [_expression(part.exports, start) for part, start in zip(parts, starts, strict=False)]
        _couple(builder, market, imports, exports)
        first, second = (
            np.concatenate([getattr(part.pairs, side) + start for part, start in zip(parts, starts, strict=False)])
            for side in ("first", "second")
        )
        return Joint(
            _side_by_side(members, [part.problem for part in parts], builder.build()),
            parts,
            [slice(*starts[n : n + 2]) for n in range(len(parts))],
            Pairs(first, second, np.concatenate([part.pairs.is_store for part in parts])),
        )

    def prices(self, members: Members, market: Market, x: Floats, duals: Floats) -> Prices:
        zero, rows, columns = np.zeros(market.steps), self.problem.constraints, self.problem.variables
        shared, feeder = (-duals[rows[name]] if name in rows else zero for name in ("shared energy", "feeder"))
        load = 2 * x[columns["street load"]] if "street load" in columns else zero
        # Where one side cannot trade at all, the row was dropped before any solver gave it a multiplier.
        shared = np.where((members.can_import & market.takes).any(axis=0), shared, -np.inf)
        shared = market.within_reason(np.where(members.can_export.any(axis=0), shared, np.inf), load)
        scarcity = np.array([np.maximum(-duals[span], 0) for name, span in rows.items() if name.startswith("key of #")])
        feeder = np.clip(
            feeder, 0 if np.isinf(market.least_kwh) else -np.inf, 0 if np.isinf(market.most_kwh) else np.inf
        )
        return Prices(shared, scarcity, load, feeder)

    def least_widening(self) -> Problem:
        """Its optimum is by how many kWh in a step the feeder's limits must widen."""
        problem, flow = self.problem, self.problem.variables["feeder"]
        lower, upper, steps = problem.lower.copy(), problem.upper.copy(), flow.stop - flow.start
        lower[flow], upper[flow] = -np.inf, np.inf
        zero = np.zeros(problem.size)
        free = replace(problem, cost=zero, curvature=zero, constant=0.0, lower=lower, upper=upper)
        picked, ones = sparse.eye_array(steps, problem.size, k=flow.start), sparse.csr_array(np.ones((steps, 1)))
        wider = free.with_variables(np.ones(1))
        if np.isfinite(problem.upper[flow]).all():
            wider = wider.with_rows([picked, -ones], -np.inf, problem.upper[flow])
        if np.isfinite(problem.lower[flow]).all():
            wider = wider.with_rows([picked, ones], problem.lower[flow], np.inf)
        return wider


def _tempted(members: Members, market: Market, home: int) -> np.ndarray:
    """The steps in which importing and exporting at once could pay."""
    row = market.tariff[home]
    buying, selling = market.saved[row] - market.forgone.min(axis=0), market.saved.max(axis=0) - market.forgone[row]
    gain = np.maximum(buying, selling) if market.key_limits is None else buying + np.maximum(selling, 0)
    # A member whose price rises more slowly than another's could pass energy on to it.
    is_cheaper = market.changes_bills & (market.root_slope[row] < market.root_slope.max(axis=0))
    pays = is_cheaper | (gain > market.round_trip[row] + 1e-9 * market.typical_price)
    return np.asarray(pays & market.takes.any() & members.can_import[home] & members.can_export[home])


def _couple(builder: ProblemBuilder, market: Market, imports: list[Expression], exports: list[Expression]) -> None:
    steps, homes = market.steps, range(len(imports))
    nothing = Expression.of(np.zeros(steps))
    load = sum((market.root_slope[market.tariff[home]] * imports[home] for home in homes), nothing)
    if market.takes.any():
        on_tariff = [np.flatnonzero(market.tariff == row).tolist() for row in range(len(market.saved))]
        balance, exported = nothing, builder.variable("all exports", steps)
        builder.constrain("all exports", exported == sum(exports, nothing))
        for buyers in on_tariff if market.key_limits is None else [[home] for home in homes]:
            row, received = market.tariff[buyers[0]], builder.variable("shared in", steps)
            wanted = sum((imports[home] * market.takes[home] for home in buyers), nothing)
            builder.constrain("shared in", received <= wanted)
            if market.key_limits is not None:
                # With a variable for the slack, no solver's presolve takes the row's multiplier away.
                unused = builder.variable("unused key", steps)
                builder.constrain(
                    f"key of #{buyers[0] + 1}", received + unused == exported * market.key_limits[buyers[0]]
                )
            builder.minimise(-market.saved[row] * received)
            balance, load = balance + received, load - market.changes_bills * market.root_slope[row] * received
        for row, sellers in enumerate(on_tariff):
            given = builder.variable("shared out", steps)
            builder.constrain("shared out", given <= sum((exports[home] for home in sellers), nothing))
            builder.minimise(market.forgone[row] * given)
            balance -= given
        builder.constrain("shared energy", balance == 0)
    if market.root_slope.any():
        builder.minimise_squares("street load", load, 1.0)
    if market.has_feeder:
        flow = builder.variable("feeder", steps, lower=market.least_kwh, upper=market.most_kwh)
        builder.constrain("feeder", sum(imports, nothing) - sum(exports, nothing) == flow)


def _expression(matrix: sparse.csr_array, start: int) -> Expression:
    entries = matrix.tocoo()
    return Expression(
        entries.row.astype(np.int64), entries.col.astype(np.int64) + start, entries.data, np.zeros(matrix.shape[0])
    )


def _side_by_side(members: Members, homes: list[Problem], ties: Problem) -> Problem:
    """The first variables of `ties` stand for those of the homes."""
    own = ties.variables["homes"].stop
    blocks = sparse.block_diag([*(home.matrix for home in homes), sparse.csr_array((0, ties.size - own))], format="csr")

    def by_column(name: str) -> np.ndarray:
        return np.concatenate([*(getattr(home, name) for home in homes), getattr(ties, name)[own:]])

    def by_row(name: str) -> Floats:
        return np.concatenate([getattr(each, name) for each in (*homes, ties)])

    variables: dict[str, slice] = {}
    constraints: dict[str, slice] = {}
    column = row = 0
    for name, home in zip(members.street.names, homes, strict=True):
        variables |= {
            f"{name}: {key}": slice(column + at.start, column + at.stop) for key, at in home.variables.items()
        }
        constraints |= {f"{name}: {key}": slice(row + at.start, row + at.stop) for key, at in home.constraints.items()}
        column, row = column + home.size, row + len(home.row_lower)
    variables |= {key: at for key, at in ties.variables.items() if key != "homes"}
    constraints |= {key: slice(row + at.start, row + at.stop) for key, at in ties.constraints.items()}
    units, row_units = by_column("variable_units"), by_row("row_units")
    if any(home.units is not None for home in homes):
        units[own:] = row_units[row:] = members.typical_kwh
    return Problem(
        cost=by_column("cost"),
        curvature=by_column("curvature"),
        constant=sum(home.constant for home in homes),
        matrix=sparse.csr_array(sparse.vstack([blocks, ties.matrix])),
        row_lower=by_row("row_lower"),
        row_upper=by_row("row_upper"),
        lower=by_column("lower"),
        upper=by_column("upper"),
        integer=by_column("integer"),
        variables=variables,
        constraints=constraints,
    ).with_units(units, row_units)
