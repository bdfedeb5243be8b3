"""The control chart against planted processes, with scatter that is not the same in every direction."""

import numpy as np
import pytest
from scipy import stats

from balancer.reports import hotelling


def processes(how_many, count):
    x, y = np.random.default_rng(1).normal(size=(2, how_many, count))
    return (100 * x + 40j * y) * np.exp(0.7j)


def test_a_random_process_rarely_raises_an_alarm():
    series = processes(300, 40)
    scores = np.array([hotelling.scores(values)[hotelling.BASELINE :] for values in series])
    assert np.mean(scores > hotelling.LIMIT) < 0.0025
    assert np.median(scores) == pytest.approx(stats.chi2.median(2), rel=0.06)
    assert np.mean([hotelling.mean_is_off_zero(values) for values in series]) < 0.025
    assert np.mean([hotelling.shift(values) is not None for values in series[:150]]) < 0.025


@pytest.mark.parametrize("count", [3, 10, 50])
def test_the_circle_holds_the_true_mean(count):
    held = [abs(values.mean()) <= hotelling.mean_radius_95(values) for values in processes(600, count)]
    assert np.mean(held) > 0.94
    assert count == 3 or np.mean(held) < 0.995  # from three, the ellipse is a needle and its circle far wider


def test_a_score_agrees_with_the_f_distribution():
    (values,) = processes(1, 9)
    points = np.column_stack([values.real, values.imag])
    off = points[8] - points[:8].mean(axis=0)
    t_squared = 8 / 9 * off @ np.linalg.inv(np.cov(points[:8].T)) @ off
    assert hotelling.scores(values)[8] == pytest.approx(-2 * stats.f.logsf(t_squared * 6 / 14, 2, 6))


def test_a_bias_and_a_small_step_are_found():
    series = processes(40, 60)
    assert np.mean([hotelling.mean_is_off_zero(values + 60) for values in series]) > 0.9
    places = [hotelling.shift(values + 150 * (np.arange(60) >= 35)) for values in series]
    assert np.mean([place is not None and abs(place - 35) <= 3 for place in places]) > 0.9


@pytest.mark.parametrize("at", [1, 50, 98])
def test_one_wild_rotor_is_not_a_shift(at):
    (values,) = processes(1, 100)
    values[at] += 5000
    assert hotelling.shift(values) is None


@pytest.mark.parametrize("value", [0j, 500 + 300j])
def test_identical_rotors_are_in_control(value):
    values = np.full(20, value)
    assert max(hotelling.scores(values)[hotelling.BASELINE :]) < 1e-6
    assert (hotelling.shift(values), hotelling.mean_is_off_zero(values)) == (None, bool(value))
