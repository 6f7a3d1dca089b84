"""Linear limits on the few flows of one step, held for all steps at once."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from itertools import product
from typing import TypeAlias

import numpy as np

from commonwatt.arrays import Floats, Ints

Weights: TypeAlias = tuple[float, ...]


class StepLimits:
    """Rows `weights @ flows <= room[step]`. Flows are numbered, and `room` is infinite where a row does not hold."""

    def __init__(self, steps: int, rows: Iterable[tuple[Sequence[float], Floats]]) -> None:
        self.steps = steps
        self.rows: dict[Weights, Floats] = {}
        for weights, room in rows:
            if (largest := max(map(abs, weights))) > 1e-12:
                key, scaled = tuple(round(weight / largest, 12) for weight in weights), room / largest
                self.rows[key] = np.minimum(self.rows[key], scaled) if key in self.rows else scaled

    @staticmethod
    def gathered(steps: int, step: Ints, weights: Floats, room: Floats) -> StepLimits:
        """From rows that each hold in one step."""
        # Equal rows get equal numbers, which sort far faster than the rows would.
        marks = weights @ np.pi ** np.arange(weights.shape[1])
        _, first, kind = np.unique(marks, return_index=True, return_inverse=True)
        rooms = np.full(len(first) * steps, np.inf)
        np.minimum.at(rooms, kind * steps + step, room)
        return StepLimits(steps, zip(weights[first].tolist(), rooms.reshape(-1, steps), strict=True))

    def among(self, flows: Iterable[int]) -> StepLimits:
        """The rows that name no other flows."""
        kept = set(flows)
        rows = (row for row in self.rows.items() if all(flow in kept for flow, weight in enumerate(row[0]) if weight))
        return StepLimits(self.steps, rows)

    def given(self, values: Mapping[int, Floats | float]) -> StepLimits:
        """The limits on the other flows."""
        rows = [
            (
                [0.0 if flow in values else weight for flow, weight in enumerate(weights)],
                room - sum(weights[flow] * value for flow, value in values.items() if weights[flow]),
            )
            for weights, room in self.rows.items()
        ]
        return StepLimits(self.steps, rows)

    def most(self, goal: Mapping[int, float]) -> Floats:
        """The greatest value of a weighted sum of flows in each step, by Fourier-Motzkin elimination.

        Only the rows that cap it count. So a flow that cannot even be zero gets a negative limit: what is lacking.
        """
        if not (goal and self.rows):
            return np.full(self.steps, np.inf if goal else 0.0)
        count = len(next(iter(self.rows)))
        own = [*(-goal.get(flow, 0.0) for flow in range(count)), 1.0]
        rows = [((*weights, 0.0), room) for weights, room in self.rows.items()]
        limits, left = StepLimits(self.steps, [*rows, (own, np.zeros(self.steps))]), set(range(count))
        while left:
            flow = min(left, key=limits._pairs)
            limits = limits._without(flow)
            left.remove(flow)
        return limits.rows.get((*[0.0] * count, 1.0), np.full(self.steps, np.inf))

    def least(self, goal: Mapping[int, float]) -> Floats:
        return -self.most({flow: -weight for flow, weight in goal.items()})

    def _pairs(self, flow: int) -> int:
        return sum(weights[flow] > 0 for weights in self.rows) * sum(weights[flow] < 0 for weights in self.rows)

    def _without(self, flow: int) -> StepLimits:
        rows: list[tuple[Sequence[float], Floats]] = [row for row in self.rows.items() if not row[0][flow]]
        caps, floors = ([weights for weights in self.rows if sign * weights[flow] > 0] for sign in (1, -1))
        for cap, floor in product(caps, floors):
            up, down = cap[flow], -floor[flow]
            weights = [first * down + second * up for first, second in zip(cap, floor, strict=True)]
            rows.append((weights, self.rows[cap] * down + self.rows[floor] * up))
        return StepLimits(self.steps, rows)
