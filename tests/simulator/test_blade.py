import cmath
import itertools
import math

import numpy as np
import pytest
from pytest import approx
from scipy.linalg import eigh

from balancer.station.loading import load_check
from simulator.mechanics import blade_set
from simulator.mechanics.blade import Blade
from tests.support import cli, edited

RPM = math.pi / 30


def uniform(root="clamped", stiffness=2300, mass_kg=8.5, length_mm=3500, root_radius_mm=300, **more):
    section = {"length_mm": length_mm, "mass_kg": mass_kg, "stiffness_nm2": stiffness}
    return Blade(root=root, root_radius_mm=root_radius_mm, section=[section], **more)


def converged(blade, speeds, modes=4):
    return blade.converged(speeds, modes, 0.002)[0].frequencies_rad_s(speeds, modes)


def beam_elements(blade, speed, per_section):
    """Independent truth: cubic elements with consistent mass. Added masses must lie on nodes."""
    points, weights = np.polynomial.legendre.leggauss(4)
    s, weights = (points + 1) / 2, weights / 2
    cubics = np.array([[1, 0, -3, 2], [0, 1, -2, 1], [0, 0, 3, -2], [0, 0, -1, 1]]).T
    basis = [np.polynomial.polynomial.polyval(s, np.polynomial.polynomial.polyder(cubics, n)) for n in range(3)]
    size = 2 * (per_section * len(blade.section) + 1)
    stiffness, mass = np.zeros((2, size, size))
    node, outer, pull, radii = size - 2, blade.ends_mm[-1] / 1000, 0, []
    for part in reversed(blade.section):
        h = part.length_mm / 1000 / per_section
        for i in reversed(range(per_section)):
            radii.append(outer)
            for added in blade.added_mass:
                if abs(added.radius_mm / 1000 - outer) < 1e-9:
                    mass[node, node] += added.mass_kg
                    pull += added.mass_kg * outer
            along, inner = np.polynomial.Polynomial([i, 1]) / per_section, outer - h
            density = (
                (1 + (part.mass_taper - 1) * along) * (2000 * part.mass_kg / part.length_mm) / (1 + part.mass_taper)
            )
            moment = (density * np.polynomial.Polynomial([inner, h]) * h).integ()
            ei = np.interp(along(s), [0, 1], [part.stiffness_nm2, part.outer_stiffness_nm2 or part.stiffness_nm2])
            block = np.s_[node - 2 : node + 2, node - 2 : node + 2]
            terms = (mass, density(s)), (stiffness, speed**2 * (pull + moment(1) - moment(s))), (stiffness, ei)
            for n, (matrix, factor) in enumerate(terms):
                shape = basis[n] * np.array([1, h, 1, h])[:, None] / h**n
                matrix[block] += h * (shape * weights * factor) @ shape.T
            node, outer, pull = node - 2, inner, pull + moment(1) - moment(0)
    held = 1 if blade.root == "hinged" else 2
    values, vectors = eigh(stiffness[held:, held:], mass[held:, held:])
    return np.sqrt(abs(values)), np.array(radii[::-1]), vectors[2 - held :: 2].T


HEAVY_6_AND_9 = [{"radius_mm": 300 + 350 * (n - 0.5), "mass_kg": 0.5} for n in (6, 9)]
TENTHS = [{"length_mm": 350, "mass_kg": 1.25 if n in (6, 9) else 0.75, "stiffness_nm2": 3000} for n in range(1, 11)]


@pytest.mark.parametrize(
    ("blade", "expected"),
    [
        (uniform(), [8.85, 55.80, 157.0, 309.1]),
        (uniform(stiffness=3000), [10.11, 63.73, 179.3, 353.0]),
        (uniform(stiffness=3000, mass_kg=7.5, added_mass=HEAVY_6_AND_9), [9.78, 63.37, 189.2, 354.0]),
        (Blade(root_radius_mm=300, section=TENTHS), [9.78, 63.37, 189.2, 354.0]),
        (uniform("hinged"), [0, 38.99, 127.0, 266.2, 456.5]),
    ],
)
def test_ten_masses(blade, expected):
    assert blade.in_equal_segments(10).frequencies_rad_s([0], len(expected))[0] == approx(expected, rel=6e-4)


@pytest.mark.parametrize(
    ("blade", "expected"),
    [
        (
            uniform(),
            {0: [8.83, 55.35, 155.00, 303.73], 30: [34.66, 97.56, 204.20, 358.03], 50: [55.76, 144.14, 268.37, 436.01]},
        ),
        (uniform(stiffness=3000), {50: [56.17, 147.57, 282.27, 467.81]}),
        (uniform("hinged"), {50: [53.11, 136.81, 251.80, 407.67]}),
        (uniform("clamped", 1, 1, 1000, 0), {0: [3.5160], 3: [4.7973], 6: [7.3604], 12: [13.1702]}),
        (uniform("hinged", 1e9), {50: [50 * math.sqrt(1 + 3 * 0.3 / (2 * 3.5))]}),
    ],
)
def test_converges_to_the_continuous_blade(blade, expected):
    table = np.array([*expected.values()])
    assert converged(blade, [*expected], table.shape[1]) == approx(table, rel=0.002)


def test_at_very_high_speed_the_modes_are_those_of_a_chain():
    found = converged(uniform(root_radius_mm=0), [1e6], 5)[0]
    assert found / 1e6 == approx([math.sqrt(k * (2 * k - 1)) for k in range(1, 6)], rel=0.002)


@pytest.mark.parametrize("seed", range(4))
def test_tapered_stepped_and_weighted_blades_agree_with_beam_elements(seed):
    random = np.random.default_rng(seed)
    keys = ("length_mm", "mass_kg", "stiffness_nm2", "outer_stiffness_nm2", "mass_taper")
    rows = random.uniform([200, 1, 500, 500, 0.3], [1500, 5, 5000, 5000, 2], (3, 5))
    blade = Blade(
        root=("clamped", "hinged")[seed % 2],
        root_radius_mm=200,
        section=[dict(zip(keys, row, strict=True)) for row in rows],
        added_mass=[{"radius_mm": 200 + rows[:n, 0].sum(), "mass_kg": 0.7} for n in (1, 3)],
    )
    speed = random.uniform(10, 80)
    expected, radii, shapes = beam_elements(blade, speed, 12)
    chain = blade.converged([speed], 4, 0.002)[0]
    (found,) = chain.frequencies_rad_s([speed], 4)
    assert found == approx(expected[:4], rel=0.002)
    for shape, true in zip(chain.shapes(speed, found), shapes, strict=False):
        assert np.interp(radii, chain.radii_m, shape) == approx(true * shape[-1] / true[-1], abs=0.02)


def test_the_shipped_blade_passes_and_its_crossings_are_real():
    outcome = cli("check", "blade", "--json")
    result = outcome.json
    assert (outcome.status, result["crossings_in_band"]) == (0, [])
    assert result["frequency_error"] < 0.002
    assert result["frequencies_rad_s"] == approx(beam_elements(uniform(), 480 * RPM, 20)[0][:4], rel=0.002)
    top = 1.2 * 504 * RPM
    at_top = beam_elements(uniform(), top, 20)[0]
    expected = {(mode, n) for mode, found in enumerate(at_top, start=1) for n in range(1, 9) if found < n * top}
    assert {(c["mode"], c["per_rev"]) for c in result["crossings"]} == expected
    for crossing in result["crossings"][::5]:
        for key, share in (("from_rad_s", 1.02), ("speed_rad_s", 1), ("to_rad_s", 0.98)):
            true = beam_elements(uniform(), crossing[key], 12)[0][crossing["mode"] - 1]
            assert true == approx(share * crossing["per_rev"] * crossing[key], rel=0.002)
    bands = load_check("blade").bands_to_avoid_rpm(480)
    assert np.array(bands) * RPM == approx(np.array(result["pass_quickly_rad_s"]), rel=0.002)


def test_a_crossing_in_the_band_fails_even_in_a_mode_not_asked_for(tmp_path):
    path = edited(tmp_path, "check", "blade", ("speed_rpm = 480", "speed_rpm = 380\nmodes = 1"), ("# segm", "segm"))
    outcome = cli("check", path)
    assert outcome.status == 3
    for text in ("in the running band:", "mode 2 meets 3/rev", "With 10 segments", "too rough"):
        assert text in outcome.out


@pytest.mark.parametrize(("root", "avoided"), [("hinged", False), ("clamped", True)])
def test_only_a_hinge_excuses_the_first_mode_at_one_per_rev(root, avoided):
    change = {"root": root, "root_radius_mm": 0, "orders": (1,), "modes": 1, "speed_rpm": 2000}
    check = load_check("blade").model_copy(update=change)
    assert all(criterion.passed for criterion in check.check().criteria) != avoided
    assert [high for _, high in check.bands_to_avoid_rpm(2000)] == [2000] * avoided


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ("stiffness_nm2 = 2300", "stiffness_nm2 = 0", "section.1.stiffness_nm2"),
        ("speed_rpm = 480", "speed_rpm = 1e300", "speed_rpm"),
        ("# segments = 10", "segments = 2", "too few"),
        ("# segments = 10", "segments = 1000000", "segments"),
        ("# [[added_mass]]", "[[added_mass]]\nradius_mm = 3.8\nmass_kg = 1", "from 300 to 3800 mm"),
        ("# [set]", "[set]\ntip_radius_mm = 9\nblades = [" + "{name=1,mass_kg=1,cg_radius_mm=5}," * 2 + "]", "two"),
    ],
)
def test_bad_input_is_named(tmp_path, old, new, named):
    outcome = cli("check", edited(tmp_path, "check", "blade", (old, new)))
    assert outcome.status == 2
    assert named in " ".join(outcome.err.split())


def left_by(moments):
    return abs(sum(cmath.rect(moment, math.tau * i / len(moments)) for i, moment in enumerate(moments)))


@pytest.mark.parametrize("count", range(2, 8))
def test_the_order_of_a_small_set_is_the_best_of_all(count):
    moments = np.random.default_rng(count).normal(1e4, 100, count)
    order = blade_set.best_order(moments)
    assert sorted(order) == [*range(count)]
    assert left_by(moments[order]) == approx(min(map(left_by, itertools.permutations(moments.tolist()))))


def test_a_large_set_is_ordered_to_a_hundredth_of_its_scatter():
    moments = np.random.default_rng(1).normal(1e4, 100, 24)
    order = blade_set.best_order(moments)
    assert sorted(order) == [*range(24)]
    assert left_by(moments[order]) < 1


def test_a_set_alone_gives_tip_masses_and_an_order(tmp_path):
    masses = {"A": 2.0, "B": 2.01, "C": 2.1, "D": 2.08}
    blades = ", ".join(f'{{name = "{n}", mass_kg = {m}, cg_radius_mm = 500}}' for n, m in masses.items())
    path = tmp_path / "set.toml"
    path.write_text(
        f'kind = "blade"\nspeed_rpm = 600\n[set]\ntip_radius_mm = 1000\nmax_tip_mass_g = 45\nblades = [{blades}]'
    )
    outcome = cli("check", path, "--json")
    found = outcome.json["set"]
    assert outcome.status == 3
    assert [blade["tip_mass_g"] for blade in found["blades"]] == approx([50, 45, 0, 10])
    assert found["order"][::2] == ["A", "B"]
    heavy_side = -5000 + (10000j if found["order"][1] == "C" else -10000j)
    assert cmath.rect(found["unbalance_gmm"], math.radians(found["angle_deg"])) == approx(heavy_side)
    assert found["force_n"] == approx(abs(heavy_side) * 1e-6 * (600 * RPM) ** 2)
