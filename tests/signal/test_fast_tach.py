import numpy as np
import pytest
from scipy.ndimage import uniform_filter1d

from balancer.signal import analyze
from daq.errors import InputError
from daq.files import read_recording
from tests.signal.synthetic import Spin
from tests.support import relative_error, shared_data, vector

TRUE = vector(1, 80)


def test_the_shared_case():
    reading = analyze(read_recording(shared_data("cases/recordings/fast-tach.csv")))
    assert (reading.rpm, reading.warnings) == (pytest.approx(8538, abs=2), ())
    assert relative_error(reading.channels[0].value, TRUE) < 0.03


@pytest.mark.parametrize("samples", [5, 5.13, 5.71, 6.003, 6.69, 7.5, 8.27, 11.4])
@pytest.mark.parametrize(
    ("duty", "inverted", "name"), [(0.21, False, "CH2"), (0.21, True, "tach"), (0.5, False, "CH2")]
)
def test_a_few_samples_a_revolution_are_enough(samples, duty, inverted, name):
    spin = Spin(143, 143 * samples, 1.5, duty)
    tach = np.abs(spin.level - inverted) + spin.rng.normal(0, 0.03, len(spin.level))
    reading = analyze(spin.record(spin.order(1, TRUE), tach=tach, tach_name=name))
    assert (reading.trusted, reading.rpm) == (True, pytest.approx(8580, rel=1e-3))
    assert abs(reading.channels[0].value - TRUE) < 1.3 * reading.channels[0].radius_95


def test_rounding_under_a_wandering_speed_is_not_blamed_on_the_rotor_or_the_tach():
    for seed in range(30):
        spin = Spin(143, 143 * (5.01 + seed / 29), 1.5, 0.3, seed, speed=lambda times_s: 1 + 0.01 * np.sin(5 * times_s))
        assert analyze(spin.record(spin.order(1, TRUE))).trusted


def test_an_edge_under_a_sample_long_is_not_timed_late():
    spin = Spin(143, 143 * 6.37, 2, 0.5)
    (found,) = analyze(spin.record(spin.order(1, TRUE), tach=uniform_filter1d(spin.level, 13))).channels
    assert abs(found.value - TRUE) < found.radius_95 < 0.02


@pytest.mark.parametrize(
    "noise",
    [lambda rng, n: rng.normal(size=n), lambda rng, n: rng.random(n), lambda rng, n: rng.integers(2, size=n) * 1.0],
    ids=["normal", "uniform", "one bit"],
)
def test_noise_is_still_no_tach(noise):
    for seed in range(20):
        spin = Spin(143, 952, 0.05 * (1 + seed), seed=seed)
        with pytest.raises(InputError) as error:
            analyze(spin.record(spin.order(1), tach=noise(spin.rng, len(spin.level))))
        assert error.value.code == "no_tach"


def test_a_tach_that_is_flat_but_for_a_glitch_is_no_tach():
    spin = Spin()
    with pytest.raises(InputError) as error:
        analyze(spin.record(spin.order(1), tach=-1.0 * (np.abs(spin.times_s - 1) < 0.001) + (spin.times_s == 0.5)))
    assert error.value.code == "no_tach"
