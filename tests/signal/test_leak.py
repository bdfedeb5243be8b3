from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import bessel, cheby1, lfilter, sosfilt

from balancer.signal import analyze
from daq.files import read_recording
from daq.recording import Edges
from tests.signal.synthetic import FINE, Spin
from tests.support import codes, shared_data, vector

TRUE = vector(3, 137)
FALSE_1X = 3.6

FILTERS = {
    "sharp": lambda level: level,
    "late": lambda level: np.roll(level, 2 * FINE + 5),
    "RC": lambda level: lfilter([0.03], [1, -0.97], level),
    "Bessel": lambda level: sosfilt(bessel(4, 0.4 / FINE, output="sos"), level),
}


def leak(spin):
    return spin.level * FALSE_1X * np.pi / (2 * np.sin(np.pi * spin.duty))


def check(reading, true, within=0.15):
    (found,) = reading.channels
    assert abs(found.value - true) < found.radius_95 < within * FALSE_1X
    assert "tach_leak" in codes(reading.warnings)
    assert reading.trusted


@pytest.mark.parametrize("through", FILTERS)
@pytest.mark.parametrize(
    ("duty", "sign", "timed"), [(0.01, 1, True), (0.05, -1, False), (0.2, 1, False), (0.5, -1, True)]
)
def test_a_leak_is_taken_out_and_the_rotors_harmonics_are_left(through, duty, sign, timed):
    spin = Spin(hz=23.3, duty=duty)
    rotor = spin.order(1, TRUE) + spin.order(2, 2j) + spin.order(4, 1)
    reading = analyze(spin.record(rotor + sign * FILTERS[through](leak(spin)), 0.2, timed))
    check(reading, TRUE)
    assert {line.order: line.amplitude for line in reading.lines} == pytest.approx({2: 2, 4: 1}, abs=0.2)


@pytest.mark.parametrize("rate_hz", [5000, 430])
def test_an_unplugged_sensor_with_a_leak_has_no_1x_and_no_lines(rate_hz):
    spin = Spin(rate_hz=rate_hz, duty=0.1)
    reading = analyze(spin.record(leak(spin) + spin.tone(50, 0.3)))
    check(reading, 0)
    assert reading.lines == ()
    assert "strong_harmonics" not in codes(reading.warnings)


def test_a_leak_is_found_where_only_the_leading_edge_is_timed():
    spin = Spin(duty=0.137)
    recording = spin.record(spin.order(1, TRUE) + leak(spin), timed=True)
    rising = recording.edges.rising
    check(analyze(replace(recording, edges=Edges(recording.edges.times_s[rising], rising[rising]))), TRUE)


def test_a_sagging_tach_leaks_as_it_was_recorded():
    spin = Spin(duty=0.5)
    tach = lfilter([1, -1], [1, -0.9995], spin.level - 0.5)
    check(analyze(spin.record(spin.order(1, TRUE) + 5 * tach, tach=tach)), TRUE, within=0.25)


def test_a_leak_is_found_among_spikes_missing_pulses_and_a_gap():
    spin = Spin(duty=0.5, seconds=3)
    spin.level[np.isin(spin.turns.astype(int), [9, 30])] = 0
    spikes = np.repeat(spin.rng.random(len(spin.level) // FINE) < 0.002, FINE) * 500
    check(analyze(replace(spin.record(spin.order(1, TRUE) + leak(spin) + spikes), gaps=(9000,))), TRUE, within=0.3)


def test_a_large_leak_of_unknown_shape_is_not_trusted():
    spin = Spin(duty=0.3)
    reading = analyze(spin.record(spin.order(1, TRUE) + 3 * lfilter(*cheby1(2, 10, 0.3 / FINE), leak(spin))))
    assert {"tach_leak", "tach_leak_remains"} <= set(codes(reading.warnings))
    assert not reading.trusted


def knock(spin, at_turns, rings=0):
    since = (spin.turns - at_turns) % 1
    return 20 * np.exp(-since / 0.02) * np.cos(2 * np.pi * rings * since)


@pytest.mark.parametrize(
    "shake",
    [
        lambda spin: sum(spin.order(order, 5 / order) for order in range(2, 9)),
        lambda spin: sum(spin.order(order, 5j / order) for order in (3, 5, 7)),
        lambda spin: sum(spin.order(order, vector(5 / order, 360 * spin.rng.random())) for order in range(2, 30)),
        lambda spin: knock(spin, 0),
        lambda spin: knock(spin, spin.duty, rings=40),
        lambda spin: knock(spin, 0.7),
        lambda spin: 5 * (spin.turns % 1),
    ],
    ids=["harmonics in step", "odd harmonics", "a comb", "a knock at the mark", "ringing", "a knock", "one step"],
)
@pytest.mark.parametrize("duty", [0.1, 0.5])
def test_the_rotors_own_shaking_is_no_leak(shake, duty):
    spin = Spin(duty=duty)
    assert "tach_leak" not in codes(analyze(spin.record(spin.order(1, TRUE) + shake(spin))).warnings)


@pytest.mark.parametrize("name", ["prism_weight_102.csv", "prism_without_weight_100.csv"])
def test_the_prism_motor_has_no_leak(name):
    warnings = codes(analyze(read_recording(shared_data(f"recordings/{name}"), 952)).warnings)
    assert not {"tach_leak", "strong_subharmonic"} & set(warnings)
