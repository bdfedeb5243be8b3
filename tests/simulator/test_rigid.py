import math

import numpy as np
import pytest

from balancer.station.loading import load_rig, load_rotor
from balancer.station.simulation import Setup
from simulator.rigid import RigidRotor, Supports, bearing_forces_n
from tests.support import relative_error, vector

ROSS_ROTOR = (
    RigidRotor(28.302, 0.2604, 0.78468, 0.18077)
    .with_unbalance(vector(300e-6, 40), 0.1)
    .with_unbalance(vector(180e-6, 250), 0.4)
)


@pytest.mark.parametrize(
    ("stiffness", "damping", "rpm", "a", "b"),
    [  # computed with ROSS 2.3.0
        (2e8, 2000, 600, (0.79089, 31.38), (0.31847, 268.07)),
        (2e8, 2000, 3000, (19.863, 31.34), (7.9611, 268.37)),
        (4e4, 150, 300, (0.26769, 30.91), (0.076476, 294.30)),
        (4e4, 150, 900, (2.0897, 97.83), (2.7655, 257.16)),
        (4e4, 150, 1800, (2.3973, 172.48), (2.5268, 358.01)),
    ],
)
def test_bearing_forces_match_ross(stiffness, damping, rpm, a, b):
    forces = bearing_forces_n(ROSS_ROTOR, Supports(0.6, stiffness, damping), rpm * math.tau / 60)
    assert relative_error(forces[0], vector(*a)) < 1e-3
    assert relative_error(forces[1], vector(*b)) < 1e-3


def force_and_moment(rotor, span_m, rpm, about_m):
    a, b = bearing_forces_n(rotor, Supports(span_m, 1e16, 1), rpm * math.tau / 60)
    return abs(a + b), abs(a * -about_m + b * (span_m - about_m))


def test_turbo_pump_on_a_fixed_axis():
    rotor = Setup(load_rig("sim-hard"), load_rotor("turbo-pump")).bench(0).rotor
    assert force_and_moment(rotor, 0.2, 30_000, about_m=0.1) == pytest.approx((4935, 987), rel=1e-3)
    corrected = rotor.with_mass(0.03125, 0.04, 270, 0.15).with_mass(0.01875, 0.04, 90, 0.05)
    assert np.abs(corrected.unbalance_in_planes_kgm(0.05, 0.15)).max() < 1e-12


def test_tail_rotor_on_a_fixed_axis():
    rotor = RigidRotor(4, 0, 0.05, 0.0008).with_mass(20, 1e-4, 0, 0.425)
    assert rotor.cg_m == pytest.approx(0.3542, rel=1e-3)
    assert force_and_moment(rotor, 0.2, 800, about_m=0) == pytest.approx((14.04, 5.97), rel=1e-3)
