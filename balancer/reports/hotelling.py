"""Hotelling's T² for a series of vectors: is the mean off zero, is one unlike those before, did the mean move?

In two dimensions, with a covariance of d degrees of freedom, the chance of T² or more is (1 + T²/d)^(−(d − 1)/2).
A score is −2 ln of that chance, which is what T² would be with a known covariance, so one limit serves for any d.
"""

import math

import numpy as np
from numpy.typing import NDArray

from balancer.solve.runs import Complexes

BASELINE = 8
"""So many vectors are needed before another can be judged."""
_FALSE_ALARM = 0.001
LIMIT = -2 * math.log(_FALSE_ALARM)
_FALSE_FINDING = 0.01
_SHORTEST_STRETCH = 3


def _scatter(values: Complexes) -> NDArray[np.float64]:
    about_mean = values - values.mean()
    parts = np.array([about_mean.real, about_mean.imag])
    return np.asarray(parts @ parts.T + 1e-12 * (np.sum(np.abs(values) ** 2) + 1e-12) * np.eye(2))  # never singular


def _score(difference: complex, weight: float, scatter: NDArray[np.float64], freedom: int) -> float:
    parts = np.array([difference.real, difference.imag])
    return (freedom - 1) * math.log1p(weight * parts @ np.linalg.solve(scatter, parts))


def mean_radius_95(values: Complexes) -> float | None:
    """The circle around the mean's 95% ellipse."""
    if (count := len(values)) < 3:
        return None
    return math.sqrt(np.linalg.eigvalsh(_scatter(values))[-1] / count * (0.05 ** (-2 / (count - 2)) - 1))


def mean_is_off_zero(values: Complexes) -> bool:
    count = len(values)
    return count >= BASELINE and _score(values.mean(), count, _scatter(values), count - 1) > -2 * math.log(
        _FALSE_FINDING
    )


def scores(values: Complexes) -> list[float | None]:
    """Each against the earlier ones that were in control, so that a fault does not widen its own limit."""
    usual = values[:BASELINE]
    found: list[float | None] = [None] * len(usual)
    for value in values[BASELINE:]:
        count = len(usual)
        found.append(score := _score(value - usual.mean(), count / (count + 1), _scatter(usual), count - 1))
        if score <= LIMIT:
            usual = np.append(usual, value)
    return found


def shift(values: Complexes) -> int | None:
    """Where the mean moved, if it did. It finds a step too small for any one vector to show."""
    count = len(values)
    if count <= BASELINE:
        return None

    def score(at: int, without: int | None = None) -> float:
        kept = np.arange(count) != without
        before, after = values[:at][kept[:at]], values[at:][kept[at:]]
        used = len(before) + len(after)
        scatter = _scatter(before) + _scatter(after)
        return _score(after.mean() - before.mean(), len(before) * len(after) / used, scatter, used - 2)

    places = range(_SHORTEST_STRETCH, count - _SHORTEST_STRETCH + 1)
    best = max(places, key=score)
    # One wild vector near either end would pass for a step.
    wildest = int(np.argmax(np.abs(values - values.mean())))
    least = min(score(best), score(best, wildest))
    return best if least > -2 * math.log(_FALSE_FINDING / len(places)) else None  # Bonferroni
