import cmath
import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from pydantic import ValidationError

from balancer.settings.plane import Plane
from balancer.solve.placement import Change, stock
from balancer.solve.placement.drilling import Bore
from balancer.solve.placement.split import reach, split
from balancer.solve.placement.stock import best_stock
from balancer.solve.runs import Weight, without
from tests.support import vector

INF = math.inf
DRILL = {"direction": "radial", "diameter_mm": 10, "max_depth_mm": 12, "material": "steel"}
KINDS = {
    "anywhere": {"max_mass_g": 20},
    "positions": {"positions": 9, "blocked": [4], "max_mass_g": 8},
    "stock": {"positions": 12, "stock_g": [0.5, 1, 2, 5, 10, 20], "max_mass_g": 10},
    "radial": {"drill": DRILL},
    "axial at positions": {"drill": DRILL | {"direction": "axial"}, "positions": 12},
    "ring": {"ring_mass_g": 10},
}


def plane(**keys):
    return Plane(position_mm=0, radius_mm=100, **keys)


def total(masses, angles):
    return sum(map(vector, masses, angles))


def gmm(weights):
    return sum(vector(w.mass_g * w.radius_mm, w.angle_deg) for w in weights)


def after(weights, change):
    assert all(weight in weights for weight in change.take_off)
    return without(weights, change.take_off) + change.add


def test_two_neighbours_share_by_the_rule_of_sines():
    assert split(vector(15, 40), range(0, 360, 60), [INF] * 6) == pytest.approx([5.924, 11.133, 0, 0, 0, 0], abs=5e-4)


def test_limits_spread_the_weight_and_one_position_will_do_when_good_enough():
    angles = range(0, 360, 30)
    assert split(10 + 0j, angles, [4] * 12) == pytest.approx([4, 2 * 3**0.5, *[0] * 9, 2 * 3**0.5])
    assert np.count_nonzero(split(vector(10, 32), angles, [INF] * 12, good_enough=0.5)) == 1
    assert np.count_nonzero(split(vector(10, 10), angles, [2] * 12, max_weights=3)) == 3


def test_what_cannot_be_reached_is_approached_as_nearly_as_can_be():
    """At the optimum of a convex problem, no position can help by taking more or less."""
    rng = np.random.default_rng(1)
    for _ in range(200):
        angles = rng.choice(np.arange(0, 360, 15), rng.integers(2, 14), replace=False).tolist()
        limits = rng.choice([0, 1, 3, 7, INF], len(angles), p=[0.1, 0.3, 0.3, 0.2, 0.1]).tolist()
        target = vector(rng.uniform(0.1, 25), rng.uniform(0, 360))
        masses = split(target, angles, limits)
        missing = target - total(masses, angles)
        for mass, angle, limit in zip(masses, angles, limits, strict=True):
            pull = (missing / vector(1, angle)).real
            assert 0 <= mass <= limit
            assert pull < 1e-5 or mass == pytest.approx(limit)
            assert pull > -1e-5 or mass == 0


def test_reach():
    assert reach([0, 90, 180, 270], [2, 3, 4, 5]) == pytest.approx(2)
    assert (reach([0, 120, 240], [INF] * 3), reach([0, 90], [INF] * 2)) == (INF, 0)


def test_stock_equals_exhaustive_search():
    rng = np.random.default_rng(2)
    for _ in range(150):
        count = int(rng.integers(2, 8))
        angles = rng.choice(np.arange(0, 360, 10), count, replace=False).tolist()
        sizes = rng.choice([0.5, 1, 2, 3, 5, 8], rng.integers(1, 4), replace=False).tolist()
        limits = rng.choice([0, 2, 5, INF, INF, INF], count).tolist()
        most, target = int(rng.integers(1, count + 1)), vector(rng.uniform(0, 15), rng.uniform(0, 360))
        good_enough = rng.choice([0, 1])
        every = np.array(list(itertools.product(*([0, *(s for s in sizes if s <= limit)] for limit in limits))))
        used, errors = (every > 0).sum(axis=1), abs(every @ np.exp(1j * np.radians(angles)) - target)
        enough = used[(errors <= good_enough) & (used > 0) & (errors < abs(target) - 1e-9)]
        allowed = min(most, enough.min(initial=most))
        found = best_stock(target, angles, limits, sizes, most, good_enough)
        assert found.proven and np.count_nonzero(found.masses_g) <= allowed
        assert found.error_g == pytest.approx(errors[used <= allowed].min())
        assert abs(target - total(found.masses_g, angles)) == pytest.approx(found.error_g)
        assert all(mass <= limit for mass, limit in zip(found.masses_g, limits, strict=True))


def test_a_search_past_the_limit_says_so_and_still_comes_near(monkeypatch):
    monkeypatch.setattr(stock, "MAX_PARTIAL_SUMS", 20_000)
    angles, target = range(0, 360, 10), vector(83, 47)
    found = best_stock(target, angles, [INF] * 36, [1, 2, 5, 10])
    assert not found.proven
    assert abs(target - total(found.masses_g, angles)) == pytest.approx(found.error_g)
    assert found.error_g < 0.5


@pytest.mark.parametrize("point_deg", [90, 118, 180])
@pytest.mark.parametrize("depth_mm", [1, 3, 25])
def test_a_hole_against_a_sum_of_thin_slices(point_deg, depth_mm):
    below = (np.arange(100_000) + 0.5) * depth_mm / 100_000
    radii = np.minimum(5, (depth_mm - below) * math.tan(math.radians(point_deg / 2)))
    slices_g = 7.85e-3 * math.pi * radii**2 * depth_mm / 100_000
    hole = Bore(10, point_deg, 7.85, 60, radial=True).hole(1, depth_mm, 0, None)
    assert (-hole.mass_g, hole.radius_mm) == pytest.approx((slices_g.sum(), np.average(60 - below, weights=slices_g)))
    assert Bore(10, point_deg, 7.85, 60, radial=False).hole(1, depth_mm, 0, None).radius_mm == pytest.approx(60)


def test_holes_go_on_the_heavy_side_and_spread_when_one_is_not_enough():
    drilled = plane(drill=DRILL)
    (hole,) = drilled.correct(1, vector(300, 20.4), (), 0).add
    assert hole.angle_deg == 200
    change = drilled.correct(1, vector(1500, 20), (), 0)
    assert (len(change.add), abs(gmm(change.add) - vector(1500, 20)) < 10) == (3, True)


def test_a_hole_at_a_fixed_position_is_drilled_deeper():
    drilled = plane(drill=DRILL, positions=4)
    first = drilled.correct(1, -200 + 0j, (), 0).add
    (more,) = drilled.correct(1, -200 + 0j, first, 0).add
    (at_once,) = drilled.correct(1, gmm(first) - 200, (), 0).add
    assert (more.position, more.depth_mm) == (1, at_once.depth_mm)
    assert gmm((*first, more)) == pytest.approx(at_once.unbalance_gmm)


@pytest.mark.parametrize("kind", KINDS)
def test_a_run_of_corrections_always_helps_and_keeps_every_limit(kind):
    rng, subject = np.random.default_rng(3), plane(**KINDS[kind])
    for _ in range(12):
        weights = after((), subject.trial(1, 300, ())) if rng.random() < 0.5 else ()
        for turn in range(4):
            wanted = vector(rng.uniform(0.1, 0.4 if turn == 0 else 1.3) * subject.capacity_gmm, rng.uniform(0, 360))
            trim = wanted - gmm(weights)
            change = subject.correct(1, trim, weights, 5)
            weights = after(weights, change)
            assert abs(wanted - gmm(weights)) < abs(trim) or not change
            assert turn or abs(wanted - gmm(weights)) < 0.1 * abs(wanted)
            assert all(w.mass_g > 0 for w in change.take_off)
            for position in {w.position for w in weights}:
                there = [w.mass_g for w in weights if w.position == position and w.mass_g > 0]
                assert sum(there) <= subject.limit_g(position) + 1e-9
                assert kind != "stock" or (len(there) == 1 and there[0] in subject.stock_g)
            holes = [w for w in weights if w.depth_mm]
            assert all(hole.depth_mm <= 12 for hole in holes)
            if kind == "radial":
                bottoms = [vector(88, hole.angle_deg) for hole in holes]
                assert all(abs(a - b) >= 15 for a, b in itertools.combinations(bottoms, 2))
            assert kind != "ring" or [w.mass_g for w in weights] == [10, 10]


@pytest.mark.parametrize("kind", KINDS)
def test_nothing_is_done_for_nothing(kind):
    assert plane(**KINDS[kind]).correct(1, 0j, (), 0) == Change()


def test_a_full_plane_is_rearranged_and_then_left_alone():
    limited, old = plane(max_mass_g=10), (Weight(1, 8, 0, 100, error=0.02),)
    assert limited.correct(1, 100j, old, 0) == Change(add=(Weight(1, 1, 90, 100),))
    assert limited.correct(1, 600j, old, 0) == Change(old, (Weight(1, 10, 37, 100),))
    assert not limited.correct(1, 600 + 0j, (Weight(1, 10, 0, 100),), 0)


def test_an_occupied_hole_gets_another_weight_and_the_others_stay():
    old = (Weight(1, 2, 0, 100, 0.02, 1), Weight(1, 5, 90, 100, 0.02, 2))
    change = plane(positions=4, stock_g=[2, 5]).correct(1, 300 + 0j, old, 1)
    assert change == Change(old[:1], (Weight(1, 5, 0, 100, position=1),))


def test_one_weight_in_place_of_several_at_other_radii():
    old = (Weight(1, 6, 0, 50), Weight(1, 3, 90, 100))
    assert plane().combine(1, 100j, old, 0) == Change(old, (Weight(1, 5, 53, 100),))


def test_ring_weights_stand_either_side_of_the_target():
    ring = plane(ring_mass_g=10)
    assert [w.angle_deg for w in ring.correct(1, vector(1000, 100), (), 0).add] == [40, 160]
    full = ring.correct(1, vector(5000, 100), (), 0).add
    assert [w.angle_deg for w in full] == [100, 100]
    assert not ring.correct(1, vector(3000, 100), full, 0)
    assert cmath.isclose(ring.trial(1, 500, full).unbalance_gmm, vector(500, 280), abs_tol=20)


def test_a_trial_weight_can_really_be_fitted():
    assert plane(trial_radius_mm=50).trial(2, 333, ()).add == (Weight(2, 6.7, 0, 50),)
    assert plane(drill=DRILL, max_mass_g=3).trial(1, 900, ()).add == (Weight(1, 3, 0, 100),)
    fan = plane(positions=4, blocked=[1], stock_g=[1, 5, 10], max_mass_g=6)
    (first,) = fan.trial(1, 900, ()).add
    assert first == Weight(1, 5, 90, 100, position=2)
    assert fan.trial(1, 900, [first]).add[0].position == 3
    assert not fan.trial(1, 900, [replace(first, position=n) for n in (2, 3, 4)])


def test_positions_may_be_numbered_with_rotation():
    assert plane(positions=4, first_position_deg=10, positions_run="with-rotation").angles_deg == {
        1: 350, 2: 260, 3: 170, 4: 80,
    }  # fmt: skip


@pytest.mark.parametrize("kind", KINDS)
def test_a_plane_survives_the_store(kind):
    assert Plane.model_validate(plane(**KINDS[kind]).model_dump(mode="json")) == plane(**KINDS[kind])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"stock_g": [1]}, "stock_g needs positions"),
        ({"max_weights": 2}, "max_weights needs"),
        ({"positions": 10**9}, "a count from 2 to 360"),
        ({"positions": [0, 90, 360]}, "1 and 3 have the same angle"),
        ({"positions": 4, "blocked": [0]}, "numbered 1 to 4"),
        ({"positions": 3, "blocked": [1, 2]}, "at least two"),
        ({"positions": 4, "max_mass_g": [1, 2]}, "2 limits for 4"),
        ({"positions": 4, "max_mass_g": 1, "stock_g": [2]}, "every size"),
        ({"positions": 4, "ring_mass_g": 1}, "does not go with ring_mass_g"),
        ({"positions": 90, "drill": DRILL}, "apart for this drill"),
        ({"drill": DRILL | {"max_depth_mm": 99}}, "reach the axis"),
        ({"drill": DRILL | {"material": "cheese"}}, "give density_g_cm3"),
        ({"drill": DRILL | {"density_g_cm3": 7}}, "either material or"),
    ],
)
def test_settings_that_make_no_sense(keys, message):
    with pytest.raises(ValidationError, match=message):
        plane(**keys)
