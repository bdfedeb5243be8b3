"""A shaft, its tach and one sensor, written from the formulas. It shares nothing with the simulator."""

from dataclasses import dataclass

import numpy as np

from daq.recording import Channel, Edges, Recording

FINE = 16


@dataclass
class Spin:
    """Signals are made at FINE times the sample rate, so that filters act before the sampling."""

    hz: float = 24.67
    rate_hz: float = 5000
    seconds: float = 2
    duty: float = 0.05
    seed: int = 0
    speed: object = None
    """The speed as a share of `hz`, from the time."""

    def __post_init__(self):
        self.rng = np.random.default_rng(self.seed)
        self.times_s = np.arange(round(self.seconds * self.rate_hz) * FINE) / (self.rate_hz * FINE)
        self.share = self.speed(self.times_s) if self.speed else np.ones(len(self.times_s))
        self.turns = self.rng.random() + (np.cumsum(self.share) - self.share / 2) * self.hz / (self.rate_hz * FINE)
        self.level = 1.0 * (self.turns % 1 < self.duty)

    def order(self, order, value=1):
        return abs(value) * np.cos(2 * np.pi * order * self.turns - np.angle(value))

    def tone(self, hz, amplitude):
        return amplitude * np.cos(2 * np.pi * (hz * self.times_s + self.rng.random()))

    def record(self, force, noise=0.05, timed=False, tach=None, tach_name="tach"):
        force = (force + np.zeros(len(self.turns)))[::FINE]
        force = force + self.rng.normal(0, noise, len(force))
        if not timed:
            level = (self.level if tach is None else tach)[::FINE]
            return Recording((Channel("A"), Channel(tach_name)), np.array([force, level]), self.rate_hz)
        turns = (np.arange(self.turns[-1] + 1)[:, None] + [0, self.duty]).ravel()
        inside = (turns > self.turns[0]) & (turns < self.turns[-1])
        edges = Edges(np.interp(turns[inside], self.turns, self.times_s), np.arange(len(turns))[inside] % 2 == 0)
        return Recording((Channel("A"),), force[None], self.rate_hz, edges=edges)
