import math

import pytest

from balancer.station.loading import load_rotor
from tests.support import cli, codes, edited

# A 2 mm pin in single shear holds 0.6 × 250 MPa × π mm² = 471 N.
PIN = """kind = "joint"
safety_factor = 1
[fastener]
diameter_mm = 2
yield_mpa = 250
loaded_in = "single-shear"
[[plate]]
name = "hub"
thickness_mm = 10
yield_mpa = 900
"""
HEAVIEST_G = 1e3 * 0.6 * 250 * math.pi / (0.1 * (2950 * math.tau / 60) ** 2)


def test_no_weight_is_suggested_that_its_fixing_cannot_hold(tmp_path):
    (tmp_path / "pin.toml").write_text(PIN.replace("safety_factor = 1", "safety_factor = 10"))
    rotor = edited(
        tmp_path, "rotor", "fan", ("radius_mm = 100\n", 'radius_mm = 100\nfixing = "pin.toml"\npositions = 12\n')
    )
    assert load_rotor(str(rotor)).plane[0].limit_g(1) == pytest.approx(HEAVIEST_G / 10, rel=0.003)
    job = cli("balance", "--rig", "sim-hard", "--rotor", rotor, "--seed", 1, "--yes", "--json").json
    assert job["verdict"] == "pass"
    assert max(weight["mass_g"] for run in job["runs"] for weight in run["weights"]) <= HEAVIEST_G / 10


@pytest.mark.parametrize(
    ("rpm", "key", "warned"),
    [(380, 'blade = "blade"', True), (480, 'blade = "blade"', False), (1480, "avoid_rpm = [[1500, 1600]]", True)],
)
def test_a_speed_in_a_band_to_avoid_is_warned_of_before_the_first_spin(tmp_path, rpm, key, warned):
    rotor = edited(tmp_path, "rotor", "fan", ("balancing_rpm = 1480", f"{key}\nbalancing_rpm = {rpm}"))
    job = cli("balance", "--rig", "sim-hard", "--rotor", rotor, "--json", typed="q\n").json
    assert codes(job["warnings"]) == ["speed_to_avoid"] * warned


def test_a_check_of_the_wrong_kind_is_named_with_its_key(tmp_path):
    rotor = edited(tmp_path, "rotor", "fan", ('# fixing = "weight-screw"', 'fixing = "blade"'))
    outcome = cli("balance", "--rig", "sim-hard", "--rotor", rotor, "--yes")
    assert (outcome.status, "plane.1.fixing" in outcome.err) == (2, True)
