"""Calibrate, index and prove: on every kind of plane, and stopped halfway."""

import pytest

from tests.cli.test_balance_methods import SECOND_PLANE
from tests.support import cli, edited

pytestmark = pytest.mark.usefixtures("quick_rigs")

INDEX = ("index", "--rig", "sim-hard", "--rotor", "fan", "--json")
FAST = ("--rig", "sim-hard", "--speeds", "1100,1700", "--json")


def after_runs(count):
    return [*[("guard", "g")] * count, ("guard", "q")]


def figures(record):
    return {key: value for key, value in record.items() if key not in ("id", "created_at")}


@pytest.mark.parametrize(("command", "runs"), [((*INDEX, "--turn", 120), 3), (("calibrate", *FAST), 6)])
def test_a_resumed_routine_makes_only_the_runs_left_and_gives_the_same_record(command, runs):
    whole = cli(*command, "--yes").json
    stopped = cli(*command, script=after_runs(2))
    assert (stopped.status, f"balancer {command[0]} --resume" in stopped.err) == (4, True)
    assert "(unfinished_routine)" in cli(*command).err
    assert cli(command[0], "--resume", "--seed", 5).status == 2
    resumed = cli(command[0], "--resume", "--json", script=[])
    assert ("as far as run 2" in resumed.err, resumed.keys.prompts.count("guard")) == (True, runs - 2)
    assert resumed.err.count("do NOT do it again") == 1
    assert figures(resumed.json) == figures(whole)
    assert cli(command[0], "--resume").status == 2


def test_prove_resumes_while_it_calibrates_and_while_it_proves():
    cli("prove", "--rig", "sim-hard", "--rotor", "fan", "--test", "api", script=after_runs(1))
    cli("prove", "--resume", script=after_runs(5 + 3))
    resumed = cli("prove", "--resume", "--json", script=[])
    assert (resumed.keys.prompts.count("guard"), len(resumed.json["runs"]), resumed.json["calibration_id"]) == (4, 7, 1)


def test_b_makes_the_last_run_again():
    outcome = cli(*INDEX, script=[("guard", "b"), ("guard", "g"), ("guard", "g"), ("guard", "b")])
    assert (outcome.status, outcome.err.count("Index run 2 of 3"), outcome.err.count(" revolutions in ")) == (0, 2, 4)


def test_a_calibration_needs_two_sensors(tmp_path):
    rig = edited(tmp_path, "rig", "sim-hard", ('# channels = ["A", "B"]', 'channels = ["A"]'))
    assert "just two sensors" in cli("calibrate", *FAST, "--rig", rig, "--yes").err


def test_each_run_orders_the_last_ones_weights_off():
    said = cli("calibrate", *FAST, "--yes").err
    assert said.count(": add ") == said.count(": take off ") == 4


@pytest.mark.usefixtures("calibrated")
@pytest.mark.parametrize("keys", ["ring_mass_g = 20", "positions = 7"])
def test_prove_loads_rings_and_blades_as_they_can_be_loaded(tmp_path, keys):
    rotor = edited(
        tmp_path, "rotor", "fan", ("radius_mm = 100\n", f"radius_mm = 100\n{keys}\n"), ("mass_kg = 12", "mass_kg = 30")
    )
    outcome = cli("prove", "--rig", "sim-hard", "--rotor", rotor, "--yes", "--json")
    orders = [line for line in outcome.err.splitlines() if line.startswith("  Plane") and "allowed" not in line]
    assert len(orders) > 60 and all(("ring weight" if "ring" in keys else "at position") in line for line in orders)
    assert outcome.json["umar_claimed_gmm"] == 0.5 * 30 / 2
    assert (outcome.json["verdict"], min(outcome.json["urr"]) > 0.97) == ("pass", True)


@pytest.mark.usefixtures("calibrated")
def test_the_api_check_finds_a_planted_residual_on_five_blades(tmp_path):
    edits = ("radius_mm = 100\n", "radius_mm = 100\npositions = 5\n"), ("[500, 2000]", "[79, 80]")
    proof = cli(
        "prove",
        "--rig",
        "sim-hard",
        "--rotor",
        edited(tmp_path, "rotor", "fan", *edits),
        "--test",
        "api",
        "-y",
        "--json",
    )
    assert proof.json["api_residual_gmm"] == pytest.approx([75, 75], abs=8)  # six positions read up to 15% low


@pytest.mark.usefixtures("calibrated")
def test_prove_refuses_before_any_spin_what_it_cannot_do(tmp_path):
    for edits, words in (
        ([("radius_mm = 100\n", "radius_mm = 100\nring_mass_g = 1\n")], "cannot be made"),
        ([('"least-squares"', '"four-run"'), (SECOND_PLANE, "")], "needs phase"),
    ):
        outcome = cli("prove", "--rig", "sim-hard", "--rotor", edited(tmp_path, "rotor", "fan", *edits), "--yes")
        assert (outcome.status, words in outcome.err, "revolutions" in outcome.out) == (2, True, False)
