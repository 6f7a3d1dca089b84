"""Which homes respond at once. That depends on the street alone, so any number of workers gives one plan."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import zip_longest

import numpy as np

from commonwatt.plugin import Bools, Floats, Street

_FEWEST_FOR_PAIRS, _HOMES_FOR_FOURS = 6, 100
_UNCOUPLED_BATCH = 16
_LEAST_PROGRESS = 0.8
"""Smoothed rounds go on while each gains less than this share of what the last one did."""
AVERAGED_SHARE = 0.2
"""Of a round: how far back the usual totals look."""


@dataclass
class Batching:
    cautious_size: int
    smoothed_size: int | None = None
    """Set while large batches respond to smoothed totals. That is quicker than caution, but may not descend."""
    _last_gain: float = np.inf

    @staticmethod
    def of(flexible_homes: int, *, is_coupled: bool, has_one_slope: bool, is_uniform: bool) -> Batching:
        if not is_coupled:
            return Batching(_UNCOUPLED_BATCH)
        smoothed = smoothed_batch_size_for(flexible_homes)
        cautious = _cautious_batch_size_for(flexible_homes) if has_one_slope else 1
        return Batching(cautious, smoothed if is_uniform and smoothed > 2 else None)

    @property
    def size(self) -> int:
        """How many homes respond at once."""
        return self.smoothed_size or self.cautious_size

    @property
    def smooths(self) -> bool:
        return self.smoothed_size is not None

    def start_afresh(self) -> None:
        """The next smoothed round is not held against the last."""
        self._last_gain = np.inf

    def judge_smoothed_round(self, gain: float) -> None:
        """Caution takes over for good once the gains stop falling."""
        if not gain < _LEAST_PROGRESS * self._last_gain:
            self.smoothed_size = None
        self._last_gain = gain


def _cautious_batch_size_for(flexible_homes: int) -> int:
    """Larger batches need more rounds, so the batch doubles only as the street quadruples."""
    if flexible_homes < _FEWEST_FOR_PAIRS:
        return 1
    return 2 << (2 * flexible_homes // _HOMES_FOR_FOURS).bit_length() // 2


def smoothed_batch_size_for(flexible_homes: int) -> int:
    """A power of two at which the usual totals are sure to settle; docs/mathematics.md derives it."""
    return 1 << (max(int(2 * AVERAGED_SHARE * flexible_homes), 1).bit_length() - 1) // 2


def crowding(weights: Floats) -> float:
    """The most by which moving at once multiplies the cost of these homes' moves. At equal weights, their number."""
    shares = weights / weights[0]
    return (len(weights) + float(np.sqrt(shares.sum() * (1 / shares).sum()))) / 2


def batches(
    street: Street, homes: Sequence[int], size: int, is_quick: Bools, random: np.random.Generator
) -> Iterator[list[int]]:
    """In random order. A batch takes one home from each seat in turn, so that they sit on different workers.

    Homes that take alike long share batches, so that no worker waits long for another.
    """
    seats, shuffled = street.seats or range(len(street)), random.permutation(homes).tolist()
    if size == 1:
        yield from ([home] for home in shuffled)
        return
    groups: list[list[int]] = [[] for _ in range(size)]
    for home in sorted(shuffled, key=lambda home: (is_quick[home], not street.facts[home].can_buy)):
        groups[seats[home] % size].append(home)
    rows = list(zip_longest(*groups))
    for number in random.permutation(len(rows)):
        yield [home for home in rows[number] if home is not None]
