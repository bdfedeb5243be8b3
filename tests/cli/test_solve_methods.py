import numpy as np
import pytest

from tests.cli.test_solve import TWO_PLANE, assert_masses, solve_text
from tests.support import cli, codes, shared_data, vector


@pytest.mark.parametrize(("cap", "largest"), [([], 69.94), (["--max-mass", 3.402], 72.93)])
def test_min_max(cap, largest):
    """Foiles, Allaire and Gunter 2000, whose own weights leave 71.1 and 75.8."""
    solution = cli("solve", shared_data("readings/turbine-generator.csv"), "--method", "min-max", "--json", *cap).json
    assert max(r["amplitude"] for r in solution["residual"]) == pytest.approx(largest, abs=0.006)
    if cap:
        assert max(c["mass_g"] for c in solution["corrections"]) == pytest.approx(3.402)
        assert "mass_limited" in codes(solution["warnings"])


def test_dropping_a_dependent_plane():
    """Darlow 1982."""
    solution = cli("solve", shared_data("readings/dependent-planes.csv"), "--drop-plane", 2, "--json").json
    assert_masses(solution["corrections"][::2], [(0.524, 44.4), (1.138, 204.5)])
    assert (solution["corrections"][1]["mass_g"], solution["warnings"]) == (0, [])


def test_least_squares_within_a_mass_limit_keeps_the_angle(tmp_path):
    table = "mass_1,angle_1,amplitude_A,phase_A\n,,3.4,116\n2,0,1.8,42\n"
    assert_masses(solve_text(tmp_path, table, "--max-mass", "1,5").json["corrections"], [(1.5, 329.2)])


def test_weighted_least_squares(tmp_path):
    """Minimising (1 + w)² + 9·(3 + w)² gives w = −2.8."""
    table = "mass_1,angle_1,amplitude_A,phase_A,amplitude_B,phase_B\n,,1,0,3,0\n2,0,3,0,5,0\n"
    assert_masses(solve_text(tmp_path, table, "--sensor-weights", "1,3").json["corrections"], [(2.8, 180)])


def test_four_runs_without_phase(tmp_path):
    """Shreve's example."""
    table = "run,mass_1,angle_1,amplitude_A\ninitial,,,10\na,50,0,7\nb,50,120,12\nc,50,240,18\n"
    assert_masses(solve_text(tmp_path, table).json["corrections"], [(59.3, 41.7)])
    assert solve_text(tmp_path, table.replace("120", "0")).status == 2


def cells(*values):
    return ",".join(f"{abs(v):.6f},{np.degrees(np.angle(v)):.4f}" for v in values)


def test_one_sensor_at_two_speeds_separates_two_planes_and_runout_is_subtracted(tmp_path):
    influence = {1000: np.array([1, vector(0.4, 30)]), 2500: np.array([vector(0.5, 100), vector(2, 200)])}
    unbalance, runout = np.array([vector(5, 40), vector(3, 250)]), vector(2, 77)
    rows = [f"slow roll,200,{cells(0, 0, runout)}"] + [
        f"run,{rpm},{cells(*weights, runout + row @ (unbalance + weights))}"
        for weights in ([0, 0], [4, 0], [0, 4])
        for rpm, row in influence.items()
    ]
    solution = solve_text(
        tmp_path, "\n".join(["run,rpm,mass_1,angle_1,mass_2,angle_2,amplitude_A,phase_A", *rows])
    ).json
    assert_masses(solution["corrections"], [(5, 220), (3, 70)])
    assert [r["name"] for r in solution["residual"]] == ["A@1000", "A@2500"]


def test_a_mistaken_check_row_is_named_and_spoils_nothing(tmp_path):
    solution = solve_text(tmp_path, TWO_PLANE + "check,2.95,50,2.84,278,14.4,238,27,296\n").json
    assert codes(solution["warnings"]) == ["weight_opposite"]
    assert_masses(solution["corrections"], [(2.951, 50.2), (2.844, 278.1)])
    unexplained = solve_text(tmp_path, TWO_PLANE + "check,2.95,50,2.84,278,30,10,3,100\n").json
    assert codes(unexplained["warnings"]) == ["rig_not_repeating"]


def test_ounces_inches_and_another_radius(tmp_path):
    (tmp_path / "t.csv").write_text("mass_1,angle_1,radius_1,amplitude_A,phase_A\n,,,3.4,116\n2,0,6,1.8,42\n")
    outcome = cli("solve", tmp_path / "t.csv", "--units", "imperial", "--radius", 3)
    assert "add 4.023 oz at 329.2°, against rotation, radius 3 in" in outcome.out


def test_a_trial_that_never_came_off_is_allowed_for(tmp_path):
    influence, unbalance = (
        np.array([[1, vector(0.4, 30)], [vector(0.3, 80), 1]]),
        np.array([vector(3, 70), vector(6, 200)]),
    )
    really = [np.array(w, dtype=complex) for w in ([0, 0], [4, 0], [4, 4])]
    believed = np.transpose([influence @ w / 4 for w in really[1:]])
    told = -np.linalg.solve(believed, influence @ unbalance)
    runs = zip([[0, 0], [4, 0], [0, 4], told], [*really, told + really[1]], strict=True)
    rows = [cells(*written, *influence @ (unbalance + fitted)) for written, fitted in runs]
    solution = solve_text(tmp_path, "\n".join([TWO_PLANE.split()[0].removeprefix("run,"), *rows])).json
    assert codes(solution["warnings"]) == ["trial_left_on"]
    assert_masses(solution["corrections"], [(3, 250), (6, 20)])


def test_a_vanishing_amplitude_is_refused(tmp_path):
    assert solve_text(tmp_path, TWO_PLANE.replace("7.2", "1e-200")).status == 2
