"""What the force sensors pick up besides the rotor."""

import math

import numpy as np

from daq.recording import Floats
from simulator.machine import Machine

_IMPACT_DECAY_S = 0.003
_IMPACT_RING_HZ = 400.0


class Disturbances:
    def __init__(self, machine: Machine, rng: np.random.Generator) -> None:
        self._machine = machine
        self._rng = rng
        self._hum_phases = rng.uniform(0, math.tau, (2, 1))
        self._coloured_state = rng.normal(size=(2, 1))
        self._ring_state = np.zeros((2, 2))

    def at(self, times_s: Floats) -> Floats:
        """A row per bearing, in N. Successive calls must continue in time."""
        machine, faults, rng = self._machine, self._machine.faults, self._rng
        shape = (2, len(times_s))
        total: Floats = rng.normal(0, machine.noise_n, shape) + np.array(machine.offset_n)[:, None]
        if faults.hum_n:
            total += faults.hum_n * np.cos(math.tau * faults.hum_hz * times_s + self._hum_phases)
        if faults.spikes_per_s:
            total += faults.spike_n * (rng.random(shape) < faults.spikes_per_s / machine.rate_hz)
        if faults.coloured_noise_n:
            keep = math.exp(-math.tau * faults.coloured_noise_corner_hz / machine.rate_hz)
            drive = rng.normal(0, math.sqrt(1 - keep**2), shape)
            noise, self._coloured_state = _resonate([1, -keep], drive, self._coloured_state)
            total += faults.coloured_noise_n * noise
        if faults.impacts_per_s:
            keep = math.exp(-1 / (_IMPACT_DECAY_S * machine.rate_hz))
            step_rad = min(math.tau * _IMPACT_RING_HZ / machine.rate_hz, 1.5)
            hits = np.tile(rng.random(len(times_s)) < faults.impacts_per_s / machine.rate_hz, (2, 1))
            poles = [1, -2 * keep * math.cos(step_rad), keep**2]
            ring, self._ring_state = _resonate(poles, np.where(hits, math.sin(step_rad), 0.0), self._ring_state)
            total += faults.impact_n * ring
        return total


def _resonate(poles: list[float], drive: Floats, state: Floats) -> tuple[Floats, Floats]:
    from scipy.signal import lfilter  # half a second to import, and only faults need it

    response, state = lfilter([1.0], poles, drive, zi=state)
    return response, state
