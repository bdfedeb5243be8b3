"""How far noise may have moved the 1×, judged by the spectral lines beside it."""

import math

import numpy as np

from daq.recording import Floats

_MOST_LINES = 12  # on each side
_REACH_ORDERS = 0.35
_INNER_LINES = 2


def f_quantile(lines: float, tail: float) -> float:
    """The ratio by which one line's power exceeds the mean of `lines` others with probability `tail`."""
    return float(lines * (tail ** (-1 / lines) - 1))


class NoiseGauge:
    def __init__(self, revolutions: int, bins: int) -> None:
        reach = min(_MOST_LINES, max(2, round(_REACH_ORDERS * revolutions)), revolutions - 1)
        steps = np.arange(1, reach + 1)[:, None]
        # Two dozen lines are far cheaper as two small transforms than as one FFT of awkward length.
        turn = np.exp(1j * math.tau * np.arange(revolutions) / revolutions)
        across = np.cumprod(np.broadcast_to(turn, (reach, revolutions)), axis=0)
        self._across = np.concatenate([across.real, across.imag]) * (2 / (revolutions * bins))
        self._within = [
            np.exp(1j * math.tau * (1 + side * steps / revolutions) * np.arange(bins) / bins) for side in (1, -1)
        ]

    def radius_95(self, residual: Floats, lines_fitted: float) -> float:
        real, imaginary = np.split(self._across @ residual, 2)
        sides = (real + 1j * imaginary, real - 1j * imaginary)
        power = np.abs([np.sum(side * within, axis=1) for side, within in zip(sides, self._within, strict=True)]) ** 2
        inner, outer = power[:, :_INNER_LINES], power[:, _INNER_LINES:]
        # Something slow is moving the 1× itself, and the farther lines would dilute it.
        if outer.size >= 4 and inner.mean() > 2 * f_quantile(outer.size, 0.05) * outer.mean():
            power = inner
        lines = max(1.0, power.size - lines_fitted)
        return math.sqrt(power.sum() / lines * f_quantile(lines, 0.05))
