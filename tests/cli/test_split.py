import pytest

from tests.support import cli, codes, vector


def split(*arguments):
    return cli("split", *arguments, "--json").json


def placed(result):
    return [(w["position"], w["angle_deg"], round(w["mass_g"], 3)) for w in result["weights"]]


@pytest.mark.parametrize("holes", ["0,60", "6"])
def test_the_two_hole_split(holes):
    result = split("15@40", "--holes", holes)
    assert (placed(result), result["error_g"], result["warnings"]) == ([(1, 0, 5.924), (2, 60, 11.133)], 0, [])


def test_twenty_holes_and_any_number_of_one_size():
    """The case and its answer are from the tests of hsbalance."""
    result = split("1122.8136@165.1937", "--holes", ",".join(map(str, range(100, 200, 5))), "--stock", 142)
    made = sum(vector(w["mass_g"], w["angle_deg"]) for w in result["weights"])
    assert (result["error_g"], abs(made - vector(1122.8136, 165.1937))) == pytest.approx((1.633, 1.633), abs=5e-4)
    assert result["warnings"] == []


def test_fewer_weights_when_they_are_good_enough():
    box = ("10.4@31", "--holes", 12, "--stock", "0.5,1,2,5,10", "--max-weights", 3)
    assert len(split(*box)["weights"]) > 1
    assert placed(split(*box, "--good-enough", 0.5)) == [(2, 30, 10)]


def test_limits_and_blocked_holes():
    result = split("10@0", "--holes", 6, "--blocked", 1, "--max-mass", 4)
    assert (placed(result), codes(result["warnings"])) == ([(2, 60, 4), (6, 300, 4)], ["out_of_reach"])
    assert result["error_g"] == pytest.approx(6)
    assert codes(split("10@85", "--holes", "0,170")["warnings"]) == ["weights_oppose"]


def test_ounces_with_rotation():
    arguments = ("2@90", "--holes", 4, "--units", "imperial", "--angles", "with-rotation")
    assert "Hole 2 (90°, with rotation): add 2 oz" in cli("split", *arguments).out
    assert placed(split(*arguments)) == [(2, 90, 56.699)]


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ("15 --holes 6", "15@40"),
        ("nan@3 --holes 6", "15@40"),
        ("15@40 --holes 99999999999", "2 to 360"),
        ("15@40 --holes 0,360", "twice"),
        ("15@40 --holes 6 --stock 1,0", "--stock"),
        ("15@40 --holes 6 --blocked 7", "1 to 6"),
        ("15@40 --holes 6 --max-mass 1,2", "2 limits"),
        ("15@40 --holes 6 --max-mass 1 --stock 2", "Every size"),
    ],
)
def test_bad_input_is_named(arguments, named):
    outcome = cli("split", *arguments.split())
    assert (outcome.status, named in outcome.err) == (2, True)
