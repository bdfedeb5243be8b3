"""Each imperfection and mishap, held against its closed form."""

import numpy as np
import pytest

from simulator.bench import PointMass
from simulator.devices.instrument import Instrument
from tests.simulator.test_bench import bench
from tests.support import vector

N_PER_GMM = 1e-6 * (1200 * 2 * np.pi / 60) ** 2
AT_A_GMM = vector(1000, 70)


def read_gmm(machine, spin=1, order=1):
    """Both channels' line at this order of the tach, by plain correlation."""
    machine.start(1200, spin)
    recording = machine.record(3)
    turns = 20 * (recording.sample_times_s() - recording.edges.times_s[recording.edges.rising][0])
    return 2 * np.mean(recording.samples * np.exp(2j * np.pi * order * turns), axis=1) / N_PER_GMM


def spins_gmm(machine, count=2000):
    return np.array([machine.start(1200, n) or machine.true_vectors_n(1200)[:, 0] for n in range(count)]) / N_PER_GMM


def test_scatter_and_reseating_have_the_size_stated():
    ratio = spins_gmm(bench(scatter=0.03))[:, 0] / AT_A_GMM
    assert [np.std(np.abs(ratio)), np.std(np.angle(ratio, deg=True))] == pytest.approx([0.03, 1.8], rel=0.05)
    assert np.std(spins_gmm(bench(reseating_gmm=30)), axis=0) == pytest.approx([30, 30], rel=0.05)


@pytest.mark.parametrize(
    ("machine", "a_gmm", "b_gmm"),
    [
        ({"drift_per_spin": 0.01}, AT_A_GMM * 1.01**2, 0),
        ({"faults": {"dead_band_gmm": 30}}, AT_A_GMM * 0.97, 0),
        ({"mishaps": {"unplugged": "A"}}, 0, 0),
        ({"mishaps": {"unplugged": "A", "from_spin": 4}}, AT_A_GMM, 0),
        ({"mishaps": {"unplugged": "A", "to_spin": 2}}, AT_A_GMM, 0),
        ({"mishaps": {"no_rotor": True}}, 0, 0),
        ({"mishaps": {"cables_swapped": True}}, 0, AT_A_GMM),
        ({"mishaps": {"gain": (0.5, 1)}}, AT_A_GMM / 2, 0),
        ({"mishaps": {"tape_moved_deg": 40}}, vector(1000, 110), 0),
    ],
)
def test_what_the_third_spin_reads(machine, a_gmm, b_gmm):
    assert read_gmm(bench(**machine), spin=3) == pytest.approx([a_gmm, b_gmm], abs=3)


def test_a_tach_on_a_pulley_puts_the_unbalance_at_a_lower_order():
    machine = bench(mishaps={"tach_ratio": 1.5})
    assert [abs(read_gmm(machine, order=order)[0]) for order in (1, 2 / 3)] == pytest.approx([0, 1000 / 1.5**2], abs=3)


def test_a_leaking_tach_a_neighbour_and_a_steady_harmonic():
    leak_n = 2 / np.pi * 20 * np.sin(np.pi * 0.05)  # the first harmonic of a pulse train
    assert abs(read_gmm(bench(mishaps={"tach_leak_n": 20}))[1]) == pytest.approx(leak_n / N_PER_GMM, rel=0.05)
    beside = bench(faults={"neighbour_n": 1, "neighbour_faster_rpm": 100})
    assert abs(read_gmm(beside, order=1300 / 1200)[1]) == pytest.approx(1 / N_PER_GMM, rel=0.02)
    assert abs(read_gmm(bench(steady_harmonics_n=(0, 2)), order=3)[1]) == pytest.approx(2 / N_PER_GMM, rel=0.02)


def test_weights_that_are_not_as_recorded():
    machine = bench(mishaps={"weights_ratio": 10, "weights_moved_mm": 125, "weights_at_mm": 250})
    machine.fit([PointMass(1, 100, 0, 250), PointMass(1, 100, 90, 500)])
    assert read_gmm(machine) == pytest.approx([AT_A_GMM + 250, 750 + 100j], abs=4)


def test_a_hand_errs_the_same_way_while_the_weight_stays_on():
    machine, errors = bench(hand_error=0.02), []
    for angle_deg in [0, *range(360)]:
        machine.fit([PointMass(10, 100, angle_deg, 500)])
        errors.append(machine.rotor.unbalance_in_planes_kgm(0, 0.5)[1] / vector(1e-3, angle_deg) - 1)
    assert (errors[0], np.std(errors)) == (errors[1], pytest.approx(0.02, rel=0.1))


def test_the_last_rotor_left_on():
    instrument = Instrument(bench())
    instrument.bench.fit([PointMass(10, 100, 250, 0)])
    instrument.mount(bench(seed=1, mishaps={"rotor_left_on": True}))
    assert read_gmm(instrument.bench) == pytest.approx([0, 0], abs=3)
