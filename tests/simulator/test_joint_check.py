import math

import pytest
from pytest import approx

from balancer.station.loading import load_check
from daq.errors import InputError
from tests.support import cli, edited


@pytest.fixture
def joint(tmp_path):
    return lambda name, *changes, append="": load_check(str(edited(tmp_path, "check", name, *changes, append=append)))


def test_the_cross_pin_crushes_the_wall():
    outcome = cli("check", "cross-pin", "--json")
    found = outcome.json
    assert outcome.status == 3
    assert (found["force_per_section_n"], found["shear_mpa"]) == approx((10800, 215), abs=0.5)
    shear, bearing = found["criteria"]
    assert (bearing["value"], bearing["limit"]) == approx((675, 339), abs=0.5)
    assert (shear["verdict"], bearing["verdict"]) == ("pass", "fail")


def test_the_clevis(joint):
    report = joint("clevis").check()
    assert report.figures["shear_mpa"] == approx(44.8, abs=0.05)
    expected = {"name": "cheeks", "bearing_mpa": 78.1, "net_tension_mpa": 39.4, "tear_out_mpa": 55.6}
    assert report.figures["plates"] == [approx(expected, abs=0.07)]
    assert report.criteria[2].value == approx(2 * 39.4, abs=0.1)
    assert [c.limit for c in report.criteria] == approx([0.3 * 640, 0.44 * 295, 0.5 * 295, 0.3 * 295])


def test_the_larger_rivets_hold_and_the_smaller_do_not(joint):
    report = joint("rivets").check()
    assert report.figures["least_area_mm2"] == approx(12.7, abs=0.05)
    assert all(c.passed for c in report.criteria)
    smaller = joint("rivets", ("diameter_mm = 6", "diameter_mm = 5"), ("wall_mm = 1", "wall_mm = 0.75")).check()
    assert [c.name for c in smaller.criteria if not c.passed] == ["fastener: shear"]


def test_the_heaviest_weight_is_where_the_verdict_turns(joint):
    heaviest = joint("weight-screw").heaviest_weight_g(100, 2950)
    assert heaviest == approx(1000 * (0.88 * 235 / 3 * 4 * 2) / (0.1 * (2950 * math.tau / 60) ** 2))
    for mass, holds in ((f"mass_g = {heaviest * 0.999}", True), (f"mass_g = {heaviest * 1.001}", False), ("", True)):
        report = joint("weight-screw", ("mass_g = 12", mass)).check()
        assert all(c.passed for c in report.criteria) is holds
        assert report.figures["heaviest_weight_g"] == heaviest


def test_a_joint_with_no_load_still_limits_a_weight(joint):
    unloaded = joint("rivets", ("force_n = 4500", ""))
    assert unloaded.heaviest_weight_g(1000, 300 / math.pi) == approx(10 * 2 * 177 * 5 * math.pi)
    with pytest.raises(InputError, match="no load"):
        unloaded.check()
    with pytest.raises(InputError, match="above zero"):
        unloaded.heaviest_weight_g(100, 0)


@pytest.mark.parametrize(
    ("head", "key", "area"), [("head_mm = 7", "pull_through", 14 * math.pi), ("", "thread_stripping", 4 * math.pi)]
)
def test_a_radial_screw_is_pulled(joint, head, key, area):
    found = joint("weight-screw", ('"single-shear"', '"tension"'), ("edge_mm = 8", head)).check().figures
    assert found["force_n"] / found["tension_mpa"] == approx(8.78, abs=0.005)  # the tabulated stress area of M4
    assert found["capacity_n"] == approx(min(8.78 * 640, 0.6 * 235 * area) / 3, rel=1e-3)
    assert found["plates"][0][f"{key}_mpa"] == approx(found["force_n"] / area)


@pytest.mark.parametrize(
    ("name", "old", "new", "said"),
    [
        ("clevis", "edge_mm = 11.94", "edge_mm = 4", "past the hole"),
        ("clevis", "double-shear", "single-shear", "only in double shear"),
        ("clevis", "double-shear", "tension", "pitch_mm"),
        ("clevis", "yield_mpa = 640", "yield_mpa = 640e6", "fastener.yield_mpa"),
        ("rivets", "wall_mm = 1", "wall_mm = 4", "more than half"),
        ("cross-pin", "double-shear", "single-shear", "cross pin"),
        ("weight-screw", "[weight]", "force_n = 1\n[weight]", "only one load"),
        ("weight-screw", "pitch_mm = 0.7", "pitch_mm = 32", "no metal"),
        ("weight-screw", '"single-shear"', '"tension"', "edge_mm does not apply"),
    ],
)
def test_an_impossible_joint_is_refused(joint, name, old, new, said):
    with pytest.raises(InputError, match=said):
        joint(name, (old, new))
