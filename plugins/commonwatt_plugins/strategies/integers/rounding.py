"""From a relaxed solution to whole numbers: fix the most decided, solve again, repeat."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from commonwatt.plugin import Answer, Bools, Floats, Ints, Problem

Solve = Callable[[Problem], Answer]
DECIDED = 1e-6
FEW = 4


@dataclass(frozen=True, eq=False)
class Choices:
    """The sets of binaries of which exactly one is on, such as a day's possible starts."""

    columns: Ints
    """Their members, set after set."""
    starts: Ints
    """Where in `columns` each set begins."""

    @staticmethod
    def of(problem: Problem) -> Choices:
        matrix = problem.matrix
        lengths = np.diff(matrix.indptr)
        rows = np.flatnonzero((problem.row_lower == 1) & (problem.row_upper == 1) & (lengths > 0))
        entries = _ranges(matrix.indptr[rows].astype(np.int64), lengths[rows].astype(np.int64))
        columns, owners = matrix.indices[entries], np.repeat(np.arange(len(rows)), lengths[rows])
        binary = problem.integer[columns] & (problem.lower[columns] == 0) & (matrix.data[entries] == 1)
        # A load of exactly 1 kWh gives an energy balance the same sides, so only rows of binaries count as sharing.
        is_choice = np.bincount(owners, ~binary, len(rows)) == 0
        shared = np.bincount(columns[is_choice[owners]], minlength=problem.size)[columns] > 1
        sound = is_choice & (np.bincount(owners, shared, len(rows)) == 0)
        kept = lengths[rows][sound]
        return Choices(columns[sound[owners]].astype(np.int64), np.cumsum(kept) - kept)

    @property
    def lengths(self) -> Ints:
        return np.diff(self.starts, append=len(self.columns))

    def winners(self, scores: Floats) -> Ints:
        """Each set's column with the highest score."""
        if not len(self.starts):
            return self.columns
        own = scores[self.columns]
        best = np.flatnonzero(own == np.repeat(np.maximum.reduceat(own, self.starts), self.lengths))
        return self.columns[best[np.searchsorted(best, self.starts)]]


def rounded(problem: Problem, choices: Choices, x: Floats, *, in_turns: bool = False) -> Floats:
    """`x` with each set's largest member on, and each other integer moved the way that breaks its rows least.

    `in_turns` carries what one rounding leaves over to the next, so that a switch that is half on for hours
    alternates instead of staying off.
    """
    whole = x.copy()
    loose = problem.integer.copy()
    loose[choices.columns] = False
    if loose.any():
        down = np.clip(np.floor(x + DECIDED), problem.lower, problem.upper)
        up = np.clip(np.ceil(x - DECIDED), problem.lower, problem.upper)
        harm_down, harm_up = (_harm(problem, x, side - x, loose)[loose] for side in (down, up))
        harm = harm_down + harm_up
        lean = np.where(harm > DECIDED, harm_down / np.maximum(harm, DECIDED), (x - down)[loose] > 0.5)
        if in_turns:
            lean = np.diff(np.floor(np.cumsum(lean.round(3)) + 0.5), prepend=0)
        whole[loose] = np.where(lean > 0.5, up[loose], down[loose])
    whole[choices.columns] = 0
    whole[choices.winners(x)] = 1
    return whole


def doubts(problem: Problem, x: Floats, columns: Ints) -> Floats:
    """For each of these integers, how far its rows break when it is rounded the better way and all else stays."""
    chosen = np.zeros(problem.size, dtype=bool)
    chosen[columns] = True
    sides = (np.floor(x + DECIDED), np.ceil(x - DECIDED))
    return np.minimum(*(_harm(problem, x, side - x, chosen)[columns] for side in sides))


def _harm(problem: Problem, x: Floats, moves: Floats, columns: Bools) -> Floats:
    entries = problem.matrix.tocoo()
    moved = columns[entries.col]
    row, column = entries.row[moved], entries.col[moved]
    activity = (problem.matrix @ x)[row] + entries.data[moved] * moves[column]
    breach = np.maximum(problem.row_lower[row] - activity, activity - problem.row_upper[row]).clip(0)
    return np.bincount(column, breach / problem.row_units[row], problem.size).astype(np.float64)


def round_at_once(problem: Problem, choices: Choices, x: Floats, solve: Solve) -> Answer:
    return solve(problem.fixing(problem.integer, rounded(problem, choices, x)[problem.integer]))


def round_in_turns(problem: Problem, choices: Choices, x: Floats, solve: Solve) -> Answer:
    whole = rounded(problem, choices, x, in_turns=True)
    if np.array_equal(whole, rounded(problem, choices, x)):
        return Answer("failed", message="it is no other rounding")
    return solve(problem.fixing(problem.integer, whole[problem.integer]))


def dive(problem: Problem, choices: Choices, x: Floats, solve: Solve) -> Answer:
    """Fix one named block at a time, the heaviest first, and let the rest adapt.

    The sets of one block fall on different days and hardly interact, so they can all be fixed together.
    """
    current, answer = problem.relaxed(), Answer("failed", message="rounding found no plan")
    for block in integer_blocks(problem):
        whole = rounded(problem, choices, x)
        if len(block) <= FEW and not np.isin(block, choices.columns).any():
            current, answer = _try_both_ways(current, block, x, solve)
        else:
            current, answer = _fix_gradually(problem, choices, current, block, x, whole, solve)
        if answer.x is None:
            break
        x = answer.x
    return answer


def integer_blocks(problem: Problem) -> list[Ints]:
    """Sizes come first, since they shape every day. Then the blocks whose variables move the most energy."""
    moved = problem.matrix.data / np.repeat(problem.row_units, np.diff(problem.matrix.indptr))
    weight = np.bincount(problem.matrix.indices, moved**2, problem.size)
    spans = list(problem.variables.values()) or [slice(0, problem.size)]
    blocks = [span.start + np.flatnonzero(problem.integer[span]) for span in spans]
    switches = Choices.of(problem).columns
    return sorted(
        (block for block in blocks if len(block)),
        key=lambda block: (0 if len(block) <= FEW else 1 if block[0] in switches else 2, -weight[block].mean()),
    )


def _try_both_ways(current: Problem, block: Ints, x: Floats, solve: Solve) -> tuple[Problem, Answer]:
    answer = Answer("failed")
    for column in block:
        values = {np.floor(x[column] + DECIDED), np.ceil(x[column] - DECIDED)}
        trials = [current.fixing(np.array([column]), value) for value in sorted(values)]
        current, answer = min(((trial, solve(trial)) for trial in trials), key=lambda pair: pair[1].objective)
        if answer.x is None:
            break
        x = answer.x
    return current, answer


def _fix_gradually(
    problem: Problem, choices: Choices, current: Problem, block: Ints, x: Floats, whole: Floats, solve: Solve
) -> tuple[Problem, Answer]:
    """Fix the block at once or, if that cannot be met, its more decided half first."""
    while True:
        fixed = current.fixing(block, whole[block])
        answer = solve(fixed)
        if answer.status != "infeasible" or len(block) == 1:
            return fixed, answer
        doubt = np.abs(x - whole)[block]
        order = np.argsort(doubt, kind="stable")
        sure = max(int((doubt < DECIDED).sum()), 0)
        cut = min(sure + (len(block) - sure + 1) // 2, len(block) - 1)
        current = current.fixing(block[order[:cut]], whole[block[order[:cut]]])
        answer, block = solve(current), block[order[cut:]]
        if answer.x is None:
            return current, answer
        x = answer.x
        whole = rounded(problem, choices, x)


def _ranges(starts: Ints, lengths: Ints) -> Ints:
    return np.repeat(starts - (np.cumsum(lengths) - lengths), lengths) + np.arange(lengths.sum())
