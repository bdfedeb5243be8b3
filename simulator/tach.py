"""The simulated tach: pulses laid out along the shaft's angle."""

import math

import numpy as np

from daq.recording import Edges, Flags, Floats
from simulator.machine import Machine

_BOUNCE_TURNS = 0.004


class Tach:
    def __init__(self, machine: Machine, rng: np.random.Generator) -> None:
        self._machine = machine
        self._rng = rng
        self._next_turn = 1
        self._pending_turns = np.empty(0)  # transitions laid out but not yet reached
        self._high = machine.faults.tach_inverted

    def edges(self, times_s: Floats, turns: Floats) -> Edges:
        """The transitions while the shaft goes through `turns` at `times_s`."""
        count = max(0, math.floor(turns[-1]) + 2 - self._next_turn)
        planned = np.sort(np.concatenate([self._pending_turns, self._lay_out(count)]))
        reached, self._pending_turns = np.split(planned, [np.searchsorted(planned, turns[-1])])
        rising: Flags = (np.arange(len(reached)) + self._high) % 2 == 0
        self._high ^= len(reached) % 2 == 1
        return Edges(np.interp(reached, turns, times_s), rising)

    def _lay_out(self, count: int) -> Floats:
        faults, duty, rng = self._machine.faults, self._machine.tach_duty, self._rng
        whole = self._next_turn + np.arange(count, dtype=np.float64)
        self._next_turn += count
        starts = (whole + rng.normal(0, faults.tach_jitter_deg / 360, count))[rng.random(count) >= faults.tach_missing]
        transitions = [starts, starts + duty]
        if faults.tach_second_mark_deg is not None:
            second = starts + faults.tach_second_mark_deg / 360
            transitions += [second, second + duty / 2]
        transitions += [
            transition + _BOUNCE_TURNS * (step + 1)
            for transition in transitions
            for step in range(2 * faults.tach_bounces)
        ]
        strays = (whole + rng.random(count))[rng.random(count) < faults.tach_extra]
        return np.concatenate([*transitions, strays, strays + min(duty, 0.1)])


def sampled_level(edges: Edges, times_s: Floats, machine: Machine) -> Floats:
    """The tach as an analog input sees it, from 0 to 1."""
    faults = machine.faults
    first = not edges.rising[0] if len(edges.rising) else faults.tach_inverted
    level = np.append(first, edges.rising).astype(np.float64)[np.searchsorted(edges.times_s, times_s)]
    if faults.tach_rise_s and len(edges.rising):
        # A moving average of the ideal pulses, by way of their integral, crosses half height on time.
        half_s = faults.tach_rise_s / 2
        knots_s = np.concatenate([[times_s[0] - half_s], edges.times_s, [times_s[-1] + 2 * half_s + 1]])
        area = np.append(0, np.cumsum(np.diff(knots_s) * np.append(first, edges.rising)))
        level = np.interp(times_s + half_s, knots_s, area) - np.interp(times_s - half_s, knots_s, area)
        level /= faults.tach_rise_s
    if faults.tach_droop_s:
        from scipy.signal import lfilter  # half a second to import, and only this fault needs it

        keep = math.exp(-1 / (machine.rate_hz * faults.tach_droop_s))
        level = np.asarray(lfilter([1, -1], [1, -keep], level - level.mean()), dtype=np.float64)
    return level
