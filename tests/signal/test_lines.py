from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lfilter

from balancer.signal import analyze
from tests.signal.synthetic import Spin
from tests.support import codes


def lines_of(spin, force, **options):
    return {line.order: line.amplitude for line in analyze(spin.record(force, **options)).lines}


@pytest.mark.parametrize("order", np.linspace(0.17, 0.83, 8))
def test_harmonics_and_the_two_strongest_other_lines_are_measured(order):
    spin = Spin(hz=21.3)
    planted = {order: 2, 2: 0.5, 3: 0.1, 3.37: 1, 5: 0.3}
    others = spin.order(1, 5) + spin.order(1.6, 0.3) + spin.tone(50, 1)
    found = lines_of(spin, others + sum(spin.order(*line) for line in planted.items()))
    assert list(found) == pytest.approx(list(planted), abs=0.01)
    assert {2.0, 3.0, 5.0} < set(found)
    assert list(found.values()) == pytest.approx(list(planted.values()), rel=0.05)


def test_a_line_below_the_1x_is_kept_before_stronger_ones_above():
    spin = Spin(hz=21.3)
    found = lines_of(spin, spin.order(0.4, 0.2) + spin.order(1.7, 2) + spin.order(3.3, 1))
    assert list(found) == pytest.approx([0.4, 1.7], abs=0.01)


@pytest.mark.parametrize("hz", [12.5, 16.6, 24.67, 24.85, 25, 30, 37.2, 75, 140])
@pytest.mark.parametrize(("mains_hz", "size"), [(50, 3), (49.9, 0.03), (60.1, 0.3)])
def test_an_unplugged_sensor_has_no_lines(hz, mains_hz, size):
    spin = Spin(hz, rate_hz=3000, seconds=1.5, seed=round(hz))
    hum = sum(spin.tone(multiple * mains_hz, size / multiple) for multiple in (1, 2, 3, 5, 9))
    assert lines_of(spin, hum, timed=True) == {}


def test_noise_that_falls_steeply_has_no_lines():
    for seed in range(20):
        spin = Spin(rate_hz=1000, seed=seed)
        assert lines_of(spin, lfilter([1], [1, -0.999], spin.rng.normal(size=len(spin.turns))), timed=True) == {}


@pytest.mark.parametrize(
    ("rate_hz", "force"),
    [
        (5000, lambda spin: spin.order(1, 10) * (1 + 0.3 * spin.order(0.27))),
        (5000, lambda spin: spin.order(29, 20)),
        (5000, lambda spin: spin.order(29.4, 20)),
        (21.3 * 13.7, lambda spin: spin.order(11, 5)),
        (21.3 * 6.7, lambda spin: spin.order(1, 50)),
    ],
    ids=["sidebands", "a folded harmonic", "a folded line", "an alias", "images"],
)
def test_by_products_are_no_lines(rate_hz, force):
    spin = Spin(21.3, rate_hz, seconds=4)
    assert lines_of(spin, force(spin), timed=True) == {}


def test_the_aliases_of_a_sharp_knock_are_no_lines():
    spin = Spin(21.3, 21.3 * 60.3, seconds=4)
    assert set(lines_of(spin, 20.0 * ((spin.turns - 0.4) % 1 < 0.13), timed=True)) == {2, 3, 4, 5}


@pytest.mark.parametrize("turns", [2.3, 3.3, 4.4])
def test_the_one_sided_sidebands_of_speed_ripple_are_no_lines(turns):
    spin = Spin(21.3, speed=lambda times_s: 1 + 0.04 * np.sin(2 * np.pi * 21.3 / turns * times_s))
    assert lines_of(spin, spin.order(1, 30) * spin.share**2, noise=0.01, timed=True) == {}


def test_a_line_is_measured_across_a_gap():
    spin = Spin(seconds=4)
    recording = replace(spin.record(spin.order(0.43, 2)), gaps=(9000,))
    (line,) = analyze(recording).lines
    assert (line.sensor, line.order, line.amplitude) == ("A", pytest.approx(0.43, abs=0.01), pytest.approx(2, rel=0.02))


@pytest.mark.parametrize(("order", "first", "warned"), [(2 / 3, 0, True), (0.5, 2, True), (0.5, 5, False)])
def test_a_line_that_dwarfs_the_1x_is_warned_of(order, first, warned):
    spin = Spin(hz=37)
    reading = analyze(spin.record(spin.order(order, 10) + spin.order(1, first)))
    assert ("strong_subharmonic" in codes(reading.warnings), reading.trusted) == (warned, True)
    assert not warned or f"{order:.2f} times" in reading.warnings[-1].message
