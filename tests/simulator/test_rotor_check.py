import math

import numpy as np
import pytest
from pytest import approx
from scipy.spatial.transform import Rotation

from balancer.station.loading import load_check, load_rotor
from daq.errors import InputError
from simulator.checks.rotor import RotorCheck
from simulator.checks.rotor_part import Part
from tests.support import cli, edited

DISC = {"shape": "cylinder", "diameter_mm": 200, "length_mm": 20, "mass_kg": 5, "position_mm": 0}
PLANES = [{"position_mm": -40, "radius_mm": 80}, {"position_mm": 70, "radius_mm": 50}]


def figures(*parts, **keys):
    keys = {"speed_rpm": 3000, "bearings_mm": (-100, 200), "limits": {"force_n": 1}, "plane": PLANES} | keys
    return RotorCheck(name="test", part=parts, **keys).check().figures


def test_the_turbo_pump_gives_the_reference_figures_and_fails():
    outcome = cli("check", "turbo-pump", "--json")
    found = outcome.json
    assert outcome.status == 3
    assert [found[key] for key in ("force_n", "moment_nm", "permissible_unbalance_gmm")] == approx(
        [4935, 987, 0.507], 1e-3
    )
    masses = [(mass["position_mm"], mass["mass_g"], mass["angle_deg"]) for mass in found["corrections"]]
    assert masses == [approx((-50, 18.75, 90)), approx((50, 31.25, 270))]
    assert found["single_hole"] is None


def test_the_tail_rotor_gives_the_reference_figures_and_one_hole():
    outcome = cli("check", "tail-rotor", "--json")
    found = outcome.json
    assert outcome.status == 0
    assert found["centre_of_mass_mm"] == approx([0, 0.0833, 354.2], 1e-3)
    assert [found[key] for key in ("force_n", "moment_nm", "product_of_inertia_kgm2")] == approx(
        [14.04, 5.97, 8.5e-4], 1e-3
    )
    assert found["inertia_about_origin_kgm2"][1][2] == approx(-8.5e-4)
    assert "remove 16.67 g at 90°, radius 120 mm, in the plane at 425 mm" in cli("check", "tail-rotor").out


def test_the_chart_peaks_when_the_heavy_side_passes():
    a, b = load_check("tail-rotor").check().charts[0].curves
    assert (a.x[np.argmax(a.y)], b.x[np.argmax(b.y)]) == (270, 90)
    assert (max(a.y), max(b.y)) == approx((14.04 * 225 / 400, 14.04 * 625 / 400), 1e-3)


@pytest.mark.parametrize(
    ("keys", "volume", "centre", "across", "polar"),
    [
        ({"shape": "cylinder"}, 3, 1.5, (3 + 9) / 12, 1 / 2),
        ({"shape": "tube", "bore_mm": 1000}, 2.25, 1.5, (3 * 1.25 + 9) / 12, 1.25 / 2),
        ({"shape": "frustum", "end_diameter_mm": 0}, 1, 3 / 4, 3 / 20 + 3 * 9 / 80, 3 / 10),
    ],
)
def test_solids_against_closed_forms(keys, volume, centre, across, polar):
    body = Part(diameter_mm=2000, length_mm=3000, start_mm=0, density_g_cm3=1, **keys).body
    assert (body.mass_kg, body.centre_m[2]) == approx((1000 * math.pi * volume, centre))
    assert body.inertia_kgm2(body.centre_m) / body.mass_kg == approx(np.diag([across, across, polar]))


def test_a_tilted_offset_bored_frustum_against_numerical_integration():
    steps = (np.arange(60) + 0.5) / 60
    share, turn, z = (grid.ravel() for grid in np.meshgrid(steps, 2 * np.pi * steps[::5], 0.05 * steps))
    wall = 0.14 - 0.8 * z - 0.03
    radius = 0.03 + share * wall
    masses = 7850 * radius * wall / 60 * 2 * np.pi / 12 * 0.05 / 60
    points = np.column_stack([radius * np.cos(turn), radius * np.sin(turn), z - masses @ z / masses.sum()])
    points = Rotation.from_euler("yz", [25, 70], degrees=True).apply(points) + np.array([0, -0.02, 0.1])
    tensor = masses @ (points**2).sum(axis=1) * np.eye(3) - (points.T * masses) @ points
    size = {"diameter_mm": 280, "end_diameter_mm": 200, "bore_mm": 60, "length_mm": 50, "density_g_cm3": 7.85}
    place = {"position_mm": 100, "offset_mm": 20, "angle_deg": 270, "tilt_deg": 25, "tilt_towards_deg": 70}
    found = figures({"shape": "frustum", **size, **place})
    assert found["mass_g"] == approx(1e3 * masses.sum(), 1e-4)
    assert found["inertia_about_origin_kgm2"] == approx(tensor, 1e-3)


def test_a_tilted_disc_is_balanced_statically_but_not_dynamically():
    found = figures(DISC | {"tilt_deg": 2, "tilt_towards_deg": 30})
    polar, across = 5 * 0.1**2 / 2, 5 * (3 * 0.1**2 + 0.02**2) / 12
    assert found["moment_nm"] == approx((100 * math.pi) ** 2 * (polar - across) * math.sin(math.radians(4)) / 2)
    assert (found["moment_angle_deg"], found["single_hole"]) == (approx(210), None)
    assert (found["statically_balanced"], found["dynamically_balanced"]) == (True, False)


def test_a_central_hole_makes_a_tube_and_a_ring_of_holes_is_balanced():
    steel = {"length_mm": 20, "position_mm": 30, "density_g_cm3": 7.85}
    disc, hole = {"shape": "cylinder", "diameter_mm": 200, **steel}, {"shape": "hole", "diameter_mm": 20, **steel}
    tube = figures(disc | {"shape": "tube", "bore_mm": 20})["inertia_about_centre_kgm2"]
    assert figures(disc, hole)["inertia_about_centre_kgm2"] == approx(np.array(tube))
    assert figures(disc, *(hole | {"offset_mm": 60, "angle_deg": a} for a in (5, 125, 245)))["dynamically_balanced"]


@pytest.mark.parametrize("seed", range(10))
def test_the_two_masses_balance_any_rotor(seed):
    keys = ("position_mm", "offset_mm", "angle_deg", "tilt_deg", "tilt_towards_deg")
    drawn = np.random.default_rng(seed).uniform(0, (200, 2, 360, 5, 360), (3, 5))
    parts = [DISC | dict(zip(keys, row, strict=True)) for row in drawn]
    for mass in figures(*parts)["corrections"]:
        parts.append({"shape": "point", "offset_mm": mass.pop("radius_mm"), **mass})
    assert max(bearing["force_n"] for bearing in figures(*parts)["bearings"]) < 1e-4


def test_a_hole_beside_the_heavy_plane_suffices_only_within_a_limit_on_the_moment():
    disc = DISC | {"offset_mm": 0.1, "position_mm": 60}
    left_nm = 5e-4 * 0.01 * (100 * math.pi) ** 2
    hole = figures(disc, limits={"moment_nm": 1.01 * left_nm})["single_hole"]
    assert (hole["position_mm"], hole["mass_g"], hole["moment_left_nm"]) == approx((70, 10, left_nm))
    assert figures(disc, limits={"moment_nm": 0.99 * left_nm})["single_hole"] is None
    assert figures(disc)["single_hole"] is None


@pytest.mark.parametrize(
    ("name", "old", "new", "complaint"),
    [
        ("tail-rotor", '"cylinder"', '"tube"', 'part.1: shape "tube" needs bore_mm'),
        ("tail-rotor", '"cylinder"', '"tube"\nbore_mm = 40', "no metal is left"),
        ("tail-rotor", '"frustum"', '"cylinder"', "takes no end_diameter_mm"),
        ("tail-rotor", '"frustum"', '"hole"', "metal that is not there"),
        ("tail-rotor", "mass_kg = 20", "mass_kg = 20\ndensity_g_cm3 = 8", "only one"),
        ("tail-rotor", "[-200, 200]", "[200, 200]", "bearings_mm"),
        ("turbo-pump", "1e-4", "100", "no body has"),
    ],
)
def test_an_impossible_drawing_is_refused(tmp_path, name, old, new, complaint):
    with pytest.raises(InputError, match=complaint):
        load_check(str(edited(tmp_path, "check", name, (old, new))))


def test_a_drawing_beside_the_rotor_file_becomes_explicit_keys(tmp_path):
    edited(tmp_path, "check", "turbo-pump", ("0.05 ", "0.07 ")).rename(tmp_path / "drawn.toml")
    table = load_rotor(str(edited(tmp_path, "rotor", "turbo-pump", ('= "turbo-pump"', '= "drawn.toml"')))).simulator
    explicit = {"transverse_kgm2": 0.04, "polar_kgm2": 0.02, "static_gmm": [700, 90], "product_gmm2": [1e5, 90]}
    assert table == {key: approx(value) for key, value in explicit.items()}


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("mass_kg = 24", "mass_kg = 22", "mass_kg is 22 here, but 24"),
        ("554.2", "354.2", "cg_mm is 354.2 here, but 554.17 from bearing A"),
        ('= "tail-rotor"', '= "absent"', "simulator.drawing: There is no check"),
        ('= "tail-rotor"', "= 3", "in quotes"),
        ("[simulator]", "[simulator]\npolar_kgm2 = 1", "already gives"),
    ],
)
def test_a_rotor_file_at_odds_with_its_drawing_is_refused(tmp_path, old, new, complaint):
    with pytest.raises(InputError, match=complaint):
        load_rotor(str(edited(tmp_path, "rotor", "tail-rotor", (old, new))))


def test_balancing_the_tail_rotor_finds_the_hole_by_measurement():
    job = cli("balance", "--rig", "sim-hard", "--rotor", "tail-rotor", "--yes", "--seed", 1, "--json").lines[-1]
    (hole,) = job["weights"]
    assert (hole["mass_g"], hole["angle_deg"], hole["radius_mm"]) == approx((-16.7, 90, 120), 0.012)
    assert job["verdict"] == "pass"


def test_the_demo_copes_with_one_plane_and_with_a_plane_that_needs_nothing(tmp_path):
    assert "two planes" in cli("demo", "--rotor", "tail-rotor").err
    rotor = edited(tmp_path, "rotor", "tail-rotor", append="[[plane]]\nposition_mm = 200\nradius_mm = 20\n")
    outcome = cli("demo", "--rotor", rotor, "--seed", 1)
    assert outcome.status == 0
    assert "nothing to remove" in outcome.out
