import itertools

import numpy as np
import pytest

from balancer.procedure.goal import Goal
from balancer.signal import SignalOptions, analyze
from balancer.station.capture import _settled_rpm, capture, wait_for_standstill
from daq.errors import InputError
from simulator.bench import Bench
from simulator.machine import Faults, Machine
from simulator.rigid import RigidRotor
from tests.signal.synthetic import Spin
from tests.support import cli, edited


def bench(rpm=1500, **machine):
    return Bench(Machine(**machine), RigidRotor(10, 0.25, 0.2, 0.05).with_unbalance(4e-4, 0), 0.5, rpm)


def blocks(simulated):
    return (simulated.advance(250) for _ in itertools.count())


def take(simulated):
    return capture(blocks(simulated), SignalOptions(), Goal(1, 10, wait_s=40), lambda live: None)


@pytest.mark.parametrize(("rpm", "run_up_s"), [(180, 6), (1500, 25), (30_000, 3)])
def test_capture_starts_only_once_the_speed_is_steady(rpm, run_up_s):
    recording = take(bench(rpm, run_up_s=run_up_s, rate_hz=10_000, full_scale_n=10_000))
    assert run_up_s < recording.start_s < run_up_s + 3
    assert analyze(recording).rpm == pytest.approx(rpm, rel=1e-4)


def take_pulsed(depth, ripple_hz, run_up_s, seconds, wait_s=40):
    def speed(times_s):
        return np.minimum(times_s / run_up_s, 1) * (1 + depth * np.sin(2 * np.pi * ripple_hz * times_s))

    spin = Spin(28, 1000, seconds, duty=0.1, speed=speed)
    recording = spin.record(spin.order(1), timed=True)
    stream = (recording.part(first, first + 250) for first in range(0, len(recording), 250))
    return capture(stream, SignalOptions(), Goal(1, 4, wait_s, speeds_rpm=(300, 1700)), lambda live: None)


@pytest.mark.parametrize(
    ("depth", "ripple_hz", "run_up_s"), [(0.05, 1, 3), (0.04, 4.6, 12), (0.03, 1.13, 25), (0.03, 0.58, 20)]
)
def test_capture_takes_a_pulsed_drive_once_it_has_run_up(depth, ripple_hz, run_up_s):
    recording = take_pulsed(depth, ripple_hz, run_up_s, run_up_s + 14)
    assert run_up_s - 0.5 < recording.start_s < run_up_s + 6
    assert analyze(recording).trusted


def test_half_seconds_that_agree_by_chance_are_no_steady_speed():
    assert _settled_rpm(1500 + 60 * np.cos(np.linspace(0, 2 * np.pi, 26))) is None


def test_a_pulsed_drive_that_keeps_gaining_speed_is_refused():
    with pytest.raises(InputError) as error:
        take_pulsed(0.04, 4.6, 30, 12, wait_s=10)
    assert error.value.code == "unsteady_speed"


def test_a_noisier_signal_is_measured_for_longer_up_to_the_limit():
    quiet, noisy, hopeless = (take(bench(noise_n=noise_n)).duration_s for noise_n in (0.1, 1.5, 20))
    assert (quiet, hopeless) == (1, 10)
    assert 2 < noisy < 10


def test_no_tach_is_named_when_the_wait_runs_out():
    with pytest.raises(InputError) as error:
        take(bench(faults=Faults(tach_missing=1)))
    assert error.value.code == "no_tach"


def test_standstill_is_declared_only_after_the_last_turn():
    simulated = bench(coast_down_s=20)
    turning = simulated.record(1)
    simulated.coast()
    wait_for_standstill(blocks(simulated), turning, SignalOptions(), lambda live: None)
    assert simulated.advance(1).start_s > 3 + 20


def test_a_job_at_the_mains_frequency_is_warned_of(tmp_path):
    rotor = edited(tmp_path, "rotor", "fan", ("= 1480", "= 3000"))
    assert "speed_on_mains" in cli("balance", "--rig", "sim-hard", "--rotor", rotor, typed="q\n").out
