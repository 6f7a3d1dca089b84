"""The temperatures that a heated mass can reach, worked out without a solver."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from commonwatt.plugin import Floats, Ints, Timeline


@dataclass(frozen=True, eq=False)
class Mass:
    """One temperature that follows C dT/dt = heat - H (T - rest), solved exactly over each step:

    `T = kept * T_before + (1 - kept) * rest_c + rise_per_kwh * heat_kwh`
    """

    loss_kw_per_k: float
    capacity_kwh_per_k: float
    rest_c: Floats
    """Where each step's surroundings, gains and draws alone would leave it in the end."""
    timeline: Timeline
    initial_c: float | None = None
    """Without it, every course ends as it began."""

    @property
    def previous(self) -> Ints:
        """The step before each step."""
        return np.concatenate([np.roll(steps, 1) for steps in self._cycles])

    @property
    def kept(self) -> float:
        return float(np.exp(-self._decay))

    @property
    def rise_per_kwh(self) -> float:
        return (1 - self.kept) / (self.loss_kw_per_k * self.timeline.step_hours)

    def coolest(self, floor_c: Floats) -> Floats:
        """Its course with just the heat that keeps it at the floor, however much power that takes."""
        unheated = self._course(0.0)
        return unheated + self._lingering(floor_c - unheated)

    def warmest(self, ceiling_c: Floats, most_kwh: Floats) -> Floats:
        """Its course under a thermostat that is set to the ceiling, which must not lie below `coolest`."""
        flat_out = self._course(most_kwh)
        return flat_out - self._lingering(flat_out - ceiling_c)

    def in_time_for(self, floor_c: Floats, most_kwh: Floats) -> Floats:
        """The floor, raised wherever heating must start early to meet it later."""
        flat_out = self._course(most_kwh)
        with np.errstate(divide="ignore"):
            spare = np.log(np.maximum(flat_out - floor_c, 0))
        return flat_out - np.exp(-self._by_cycle(lambda logs: self._running_peak(logs[::-1])[::-1], -spare))

    @property
    def _decay(self) -> float:
        return self.loss_kw_per_k * self.timeline.step_hours / self.capacity_kwh_per_k

    @property
    def _cycles(self) -> list[Ints]:
        """The horizon is one cycle. Representative days pass no heat to each other, so each is its own."""
        steps = np.arange(self.timeline.steps)
        return np.split(steps, np.flatnonzero(np.diff(self.timeline.day)) + 1) if self.timeline.is_sample else [steps]

    def _by_cycle(self, function: Callable[[Floats], Floats], values: Floats) -> Floats:
        return np.concatenate([function(values[steps]) for steps in self._cycles])

    def _course(self, heat_kwh: Floats | float) -> Floats:
        return self._by_cycle(self._response, (1 - self.kept) * self.rest_c + self.rise_per_kwh * heat_kwh)

    def _response(self, drive: Floats) -> Floats:
        # A linear recurrence around a cycle is a division in the frequency domain.
        delay = np.exp(-2j * np.pi * np.fft.rfftfreq(len(drive)))
        cyclic = np.fft.irfft(np.fft.rfft(drive) / (1 - self.kept * delay), len(drive))
        if self.initial_c is None:
            return cyclic
        return np.asarray(cyclic + (self.initial_c - cyclic[-1]) * self.kept ** np.arange(1, len(drive) + 1))

    def _lingering(self, gaps_k: Floats) -> Floats:
        """For each step, the most that is left of its own gap or an earlier one, and at least zero."""
        with np.errstate(divide="ignore"):
            return np.exp(self._by_cycle(self._running_peak, np.log(np.maximum(gaps_k, 0))))

    def _running_peak(self, logs: Floats) -> Floats:
        # In logarithms a decay is a ramp, which cannot overflow. Going round twice closes the cycle.
        rounds = 2 if self.initial_c is None else 1
        ramp = self._decay * np.arange(rounds * len(logs))
        peaks: Floats = np.maximum.accumulate(np.tile(logs, rounds) + ramp) - ramp
        return peaks[-len(logs) :]
