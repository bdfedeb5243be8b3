"""Signals here are written from the formula, and share nothing with the simulator."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from balancer.signal import SignalOptions, analyze, analyze_in_detail
from daq.errors import InputError
from daq.files import read_recording
from daq.recording import Channel, Edges, with_times
from tests.support import codes, relative_error, shared_data, vector

TRUE = vector(3, 137)


def record(hz=24.7, rate_hz=4000, seconds=3, duty=0.1, times_s=None, extra=lambda angle: 0, invert=False):
    times_s = np.arange(int(seconds * rate_hz)) / rate_hz if times_s is None else times_s
    turns = hz * times_s + 0.37
    force = abs(TRUE) * np.cos(2 * np.pi * turns - np.angle(TRUE)) + extra(2 * np.pi * turns)
    tach = (turns % 1 < duty) != invert
    return with_times((Channel("tach"), Channel("A")), np.array([5.0 * tach, force]), times_s)


def error_of(recording, **options):
    return relative_error(analyze(recording, SignalOptions(**options)).channels[0].value, TRUE)


@pytest.mark.parametrize(
    "case",
    [
        {"extra": lambda angle: 1000},
        {"invert": True},
        {"duty": 0.5},
        {"duty": 0.6},
        {"duty": 2 * 24.7 / 4000},
        {"hz": 3.1, "rate_hz": 20_000, "duty": 2 * 3.1 / 20_000},
        {"hz": 249.3, "duty": 0.13},
        {"times_s": np.cumsum(np.random.default_rng(1).uniform(0.5, 1.5, 40_000)) / 4000},
    ],
    ids=["offset", "inverted", "square", "60% duty", "two samples", "two samples in 6000", "16 samples", "uneven"],
)
def test_awkward_but_healthy_signals(case):
    assert error_of(record(**case)) < 2e-3
    assert analyze(record(**case)).warnings == ()


@given(st.integers(2, 80))
def test_no_higher_order_folds_onto_the_first(order):
    assert error_of(record(extra=lambda angle: 6 * np.cos(order * angle + 1))) < 3e-3


def test_the_trailing_edge_can_be_chosen():
    reading = analyze(record(duty=0.25), SignalOptions(edge="falling"))
    assert reading.channels[0].phase_deg == pytest.approx(137 - 90, abs=0.1)


def test_the_order_spectrum_shows_true_amplitudes():
    orders, amplitudes = analyze_in_detail(record(extra=lambda angle: 2 * np.cos(5 * angle))).order_spectrum()
    assert np.interp([1, 3, 5], orders, amplitudes[0]) == pytest.approx([3, 0, 2], abs=0.01)


def test_a_gap_in_the_time_column_is_not_joined_over():
    reading = analyze(record(times_s=np.delete(np.arange(12_000), slice(5000, 5700)) / 4000))
    assert relative_error(reading.channels[0].value, TRUE) < 2e-3
    assert (reading.lost_samples, codes(reading.warnings)) == (700, ["samples_lost"])


def test_the_tach_is_found_by_its_shape_and_two_are_not_guessed_between():
    samples, times_s = record().samples, record().sample_times_s()
    assert analyze(with_times((Channel("CH1"), Channel("CH2")), samples[::-1], times_s)).tach == "CH2"
    with pytest.raises(InputError, match=r"a and c.*the parameter tach"):
        analyze(with_times(tuple(map(Channel, "abc")), samples[[0, 1, 0]], times_s))


def test_the_prism_motor():
    """Recordings from github.com/hstarmans/rotorbalancer."""
    bare = analyze(read_recording(shared_data("recordings/prism_without_weight_100.csv"), 952))
    assert bare.rpm == pytest.approx(2936, abs=2)
    assert relative_error(bare.channels[0].value, vector(136, 35)) < 0.03
    assert bare.trusted
    balanced = analyze(read_recording(shared_data("recordings/prism_weight_102.csv"), 952))
    assert balanced.channels[0].amplitude == pytest.approx(12, abs=1.5)
    assert balanced.channels[0].radius_95 > balanced.channels[0].amplitude
    assert "signal_in_noise" in codes(balanced.warnings)


def test_tach_events_known_only_to_the_sample_widen_the_radius():
    sampled = record(hz=200, rate_hz=4000)
    marks_s = np.floor((np.arange(1, 590) - 0.37) * 20) / 4000 + 0.5 / 4000
    edges = Edges(marks_s, np.ones(len(marks_s), dtype=bool), resolution_s=1 / 4000)
    (found,) = analyze(replace(sampled, edges=edges), SignalOptions(channels=("A",))).channels
    assert 0.01 * abs(TRUE) < abs(found.value - TRUE) < found.radius_95


def with_tach(shape, seed):
    """`shape` maps turns to the tach's level, with its leading edge at whole turns."""
    rng = np.random.default_rng(seed)
    hz = np.exp(rng.uniform(np.log(3), np.log(100)))
    recording = record(hz=hz)
    tach = shape(hz * recording.sample_times_s() + 0.37, rng)
    return replace(recording, samples=np.array([tach, recording.samples[1]]))


def spiked(turns, rng):
    level = np.clip(0.5 + np.minimum(20 * ((turns + 0.5) % 1 - 0.5), 20 * (0.7 - (turns + 0.5) % 1)), 0, 1)
    level[rng.integers(len(level), size=3)] = 8
    return level


@pytest.mark.parametrize(
    "shape",
    [
        lambda turns, rng: np.sin(2 * np.pi * turns),
        lambda turns, rng: np.tanh(3 * np.sin(2 * np.pi * turns)) + rng.normal(0, 0.03, len(turns)),
        spiked,
    ],
    ids=["a sine", "slow and noisy", "with spikes"],
)
def test_an_analog_tach_is_timed_at_its_half_height(shape):
    found = [analyze(with_tach(shape, seed)).channels[0] for seed in range(20)]
    assert np.quantile([relative_error(vector.value, TRUE) for vector in found], 0.9) < 0.005
    assert np.mean([abs(vector.value - TRUE) < vector.radius_95 for vector in found]) >= 0.9
