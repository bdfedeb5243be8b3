import numpy as np
import pytest

from balancer.signal import SignalOptions, analyze
from balancer.signal.bode import is_sweep
from daq.files import read_recording
from tests.signal.synthetic import Spin
from tests.support import codes, relative_error, shared_data, vector

TRUE = vector(1, 30)
HZ = 23.3
WAVES = {
    "sine": lambda cycles: np.sin(2 * np.pi * cycles),
    "square": lambda cycles: np.tanh(4 * np.sin(2 * np.pi * cycles)),
    "kicks": lambda cycles: np.interp(cycles % 1, [0, 0.2, 1], [-1, 1, -1]),
}


def pulsed(depth, turns, wave="sine", mean=lambda times_s: 1):
    return Spin(HZ, 2000, 4, 0.1, speed=lambda times_s: mean(times_s) + depth * WAVES[wave](times_s * HZ / turns))


def test_the_shared_case():
    reading = analyze(read_recording(shared_data("cases/recordings/speed-ripple.csv")))
    assert (reading.trusted, reading.warnings) == (True, ())
    assert relative_error(reading.channels[0].value, TRUE) < 0.03


@pytest.mark.parametrize("wave", WAVES)
@pytest.mark.parametrize(("depth", "turns"), [(0.05, 2.6), (0.04, 4.3), (0.06, 7.7), (0.07, 13), (0.1, 29)])
@pytest.mark.parametrize("timed", [False, True])
def test_a_force_that_grows_with_speed_is_read_within_its_radius(wave, depth, turns, timed):
    spin = pulsed(depth, turns, wave)
    recording = spin.record(spin.order(1, TRUE) * spin.share**2, 0.02, timed)
    reading = analyze(recording)
    (found,) = reading.channels
    assert reading.trusted
    assert abs(found.value - TRUE * (reading.rpm / 60 / HZ) ** 2) < found.radius_95 < 0.05
    assert not is_sweep(recording, SignalOptions())


def test_a_missed_pulse_does_not_put_the_ripple_off_the_beat():
    spin = pulsed(0.05, 9.8)
    spin.level[spin.turns.astype(int) == 40] = 0
    assert analyze(spin.record(spin.order(1, TRUE))).warnings == ()


@pytest.mark.parametrize(
    ("depth", "turns", "mean"),
    [
        (0.04, 6.4, lambda times_s: 1 + 0.012 * times_s),
        (0.04, 6.4, lambda times_s: 1 - 0.05 * times_s),
        (0, 6.4, lambda times_s: 1 - 0.1 * np.exp(-(((times_s - 2) / 0.1) ** 2))),
        (0.05, 70, lambda times_s: 1),
        (0.25, 25, lambda times_s: 1),
    ],
    ids=["drift", "coasting", "one dip", "one slow swing", "surging"],
)
def test_other_changes_of_speed_are_refused(depth, turns, mean):
    spin = pulsed(depth, turns, mean=mean)
    reading = analyze(spin.record(spin.order(1, TRUE)))
    assert ("unsteady_speed" in codes(reading.warnings), reading.trusted) == (True, False)


def test_a_second_mark_nearly_opposite_is_no_ripple():
    spin = Spin(HZ)
    tach = spin.level + ((spin.turns - 0.485) % 1 < spin.duty)
    assert "erratic_tach" in codes(analyze(spin.record(spin.order(1, TRUE), tach=tach)).warnings)
