"""`balancer track`: on the simulated tower through the driver, and from tables."""

import json
from pathlib import Path

import numpy as np
import pytest

from balancer.procedure.tracking import measuring
from balancer.station.loading import load_bladed_rotor, load_rig
from balancer.station.simulation import tower_for
from balancer.worksheet.blade_table import read_blade_table
from daq.errors import InputError
from simulator.tower import Adjustment, Tower
from tests.forked import forked
from tests.support import cli, codes, edited, posix_only, vector
from tests.tracking.mechanic import LIMITS, main_blade

TOWER = ("track", "--rig", "sim-tower", "--rotor", "main-blade")
HELICOPTER = Path(__file__).parent / "helicopter.toml"


def truly_left(job, seed):
    rotor = load_bladed_rotor("main-blade")
    tower, steps = tower_for(load_rig("sim-tower"), rotor, seed), {a.name: a.step for a in rotor.adjuster}
    tower.adjust(
        [Adjustment(a["blade"] - 1, a["adjuster"], a["steps"] * steps[a["adjuster"]]) for a in job["adjustments"]], 0
    )
    truth = np.array([tower.truth(pitch_deg, 480) for pitch_deg in (0, 4, 8)])
    return np.abs((truth - truth[:, :1]) / LIMITS).max()


def test_a_job_on_the_tower_is_left_resumed_certified_and_teaches_the_next(tmp_path):
    first = cli(*TOWER, "--seed", 1, "--serial", "<b>7", "--json", script=[("adjust", "y"), ("adjust", "q")])
    assert (first.status, first.json["verdict"], first.json["status"]) == (3, "fail", "open")
    assert "Blade 3: add 30.9 g at the tip" in first.err and first.keys.prompts.count("pitch") == 2
    assert "balancer track --resume" in cli("balance", "--resume").err
    job = cli("track", "--resume", "--yes", "--json").json
    assert job["verdict"] == "pass" and job["adjustments"] == first.json["adjustments"] and truly_left(job, 1) < 1
    assert all(type(one["steps"]) is int for one in job["adjustments"])

    assert cli("jobs", "amend", 1, "--serial", "<b>8", "--customer", "Acme").status == 0
    assert "Blade 3 moment" in cli("jobs", "show", 1).out and "tracks blades" in cli("jobs", "amend", 1).err
    assert cli("report", 1, "--out", tmp_path / "job.html").status == 0
    page = (tmp_path / "job.html").read_text("utf-8")
    assert page.count("<polyline") == 12 and "&lt;b&gt;8" in page and "not approved aircraft maintenance data" in page
    assert cli("jobs", "export", tmp_path / "all.csv").status == 0 and "tab 1° up" in (tmp_path / "all.csv").read_text(
        "utf-8"
    )
    assert cli("stats", "--simulated", "--json").json["passed"] == 1
    second = cli(*TOWER, "--seed", 2, "--json", script=[("figures", "q")]).json
    assert second["tracking"]["coefficients_from_job"] == 1
    assert cli("jobs", "abandon", 2, "--json").json["abandoned"]
    # Nothing that a simulator has shown reaches a real rotor.
    real = cli("track", "--rotor", "main-blade", "--json", script=[("figures", "q")]).json
    assert real["tracking"]["coefficients_from_job"] is None and codes(real["warnings_had"]) == [
        "simulated_coefficients"
    ]


@posix_only
def test_a_tower_in_another_process_behind_a_pty():
    with forked("simulate", "--rig", "sim-tower", "--rotor", "main-blade", "--seed", 3, "--json") as child:
        job = cli(*TOWER, "--port", json.loads(child.stdout.readline())["port"], "--yes", "--json").json
    assert job["verdict"] == "pass" and truly_left(job, 3) < 1


def test_a_pitch_that_was_not_set_refuses_the_run(monkeypatch):
    adjust = Tower.adjust
    monkeypatch.setattr(Tower, "adjust", lambda tower, moves, pitch_deg: adjust(tower, moves, min(pitch_deg, 4)))
    monkeypatch.setattr(measuring, "_TURNS_MEASURED", 8)
    job = cli(*TOWER, "--yes", "--json").json
    assert (job["verdict"], job["spins"], codes(job["warnings"])) == (None, 1, ["pitch_not_changed"])


def test_a_whole_rotor_from_two_tables_and_nobody_confirms_the_next_moves(tmp_path):
    (table := tmp_path / "run.csv").write_text("regime,h1,h2,h3,h4,lateral\nhover,6,-2,4,-8,0.45@130")
    first = cli("track", "--rotor", HELICOPTER, "--table", table, "--yes", "--json").json
    moves = [(one["blade"], one["adjuster"], one["steps"]) for one in first["adjustments"]]
    assert moves == [(1, "link", -1), (1, "weight", 5), (3, "link", -1), (4, "link", 1), (4, "weight", 21)]
    assert first["tracking"]["made"] == [] and first["status"] == "open"
    without = cli("track", "--rotor", HELICOPTER, "--table", table, "--off", "link", "--off", "1", "--yes", "--json")
    assert {(one["blade"], one["adjuster"]) for one in without.json["adjustments"]} == {(4, "weight")}
    cli("jobs", "abandon", 2)
    table.write_text("regime,h1,h2,h3,h4,lateral\nhover,0.4,-2,-1.6,-2.4,0.01@250")
    done = cli("track", "--resume", "--table", table, "--yes", "--json")
    assert (done.status, done.json["adjustments"]) == (0, first["adjustments"])


def by_blade(tmp_path, text):
    (table := tmp_path / "run.csv").write_text(text, encoding="utf-8")
    regimes, left_out = read_blade_table(
        table, main_blade(blades=2, pitches_deg=[0, 4], tip_masses_g=(), adjuster=[LINK])
    )
    return [[round(one.value, 6) for one in regime.values] for regime in regimes], left_out


LINK = {"name": "link", "range": [-5, 5]}


@pytest.mark.parametrize(
    "text",
    [
        "pitch,height 1,height 2,moment 1,moment 2\n0,0,25.4,0.1,-2.5\n4,100,127,0.2,3",
        "Tower 2, Monday\n\nCollective (deg);Blade;Height (in);Moment [Nm]\n"
        "0;1;0;0,1\n;2;1;−2,5\n4°;1;100 mm;0,2\n;2;5;3\n",
        "Blade\theight 0°\theight at 4 deg\tmoment_0deg\tMoment 4°\n1\t0\t100\t0.1\t0.2\nBlade 2\t25.4\t127\t-2.5\t+3",
        ",0° pitch,4° pitch\nBlade 1 height,0,100\nBlade 2 height,25.4,127\nB1 moment,0.1,0.2\nB2 moment,-2.5,3",
        "pitch_deg,quantity,blade 1,blade 2\n4,height,100,127\n4,moment,0.2,3\n0,height,0,25.4\n0,moment,0.1,-2.5",
        "pitch,h1,h2,m1,m2\ndeg,mm,in,Nm,Nm\n0,0,1,0.1,-2.5\n4,100,5,0.2,3",
        "pitch,0,4\nheight 1,0,100\nheight 2,25.4,127\nmoment 1,0.1,0.2\nmoment 2,-2.5,3",
        ",Height (cm),,Moment,\nPitch,Blade 1,Blade 2,Blade 1,Blade 2\n0,0,2.54,0.1,-2.5\n4,10,12.7,0.2,3",
        "Heights in cm\npitch,B1,B2\n0,0,2.54\n4,10,12.7\n\nMoments\npitch,B1,B2\n0,0.1,-2.5\n4,0.2,3",
        "pitch,blade,height_mm,moment_nm,remark\n0,1,0,0.1,\n0,2,25.4,-2.5,windy\n4,1,100,0.2,\n4,2,127,3,",
    ],
)
def test_blades_regimes_and_quantities_may_each_run_down_or_across(tmp_path, text):
    assert by_blade(tmp_path, text) == ([[0, 25.4, 0.1, -2.5], [100, 127, 0.2, 3]], [])


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("a,b\n1,2", "no header"),
        ("pitch,h1,h2\n0,1,2\n5,1,2", "line 3, column 'pitch': '5' is not among"),
        ("pitch,h1,h2\n0,1,2\n0,1,3", "also in line 2"),
        ("pitch,h1,h2\n0,1,2O.5", "line 2, column 'h2': '2O.5' is not a number"),
        ("pitch,h1,h2\n0,1,2,5", "more cells"),
        ("pitch,blade,height\n0,1,2\n0,3,1", "'3' is no blade"),
        ("pitch,h1,h2 (kg)\n0,1,2", "Give it in mm"),
        ("Monday's run, all in inches\npitch,h1,h2\n0,1,2", "line 1 speaks of inches"),
        ("pitch,m1,m2\n,lb in,lb in\n0,1,2", "Give it in N·m"),
        ("pitch,h1\n0,1", "no two blades"),
    ],
)
def test_a_table_that_cannot_be_read_is_refused_with_the_place(tmp_path, text, said):
    with pytest.raises(InputError, match=said.replace("(", r"\(")):
        by_blade(tmp_path, text)


def test_what_is_left_out_is_named(tmp_path):
    read, left_out = by_blade(tmp_path, "pitch,h1,h2,h3,rpm\n0,1,2,3,480\nmean,1,2,3,480")
    assert read == [[1, 2], []] and len(left_out) == 3


@pytest.mark.parametrize(
    "text",
    [
        "Regime,Lat (ips),Lat phase\nHover,0.45,130",
        "regime,lateral\nhover,0.45 @ 4:20",
        "x,Hover lateral (mm/s RMS)\n,8.082@130",
    ],
)
def test_a_vibration_in_one_cell_or_two(tmp_path, text):
    (table := tmp_path / "run.csv").write_text(text)
    ((regime,), _) = read_blade_table(table, load_bladed_rotor(str(HELICOPTER)))
    assert regime.vectors[0].value == pytest.approx(vector(0.45, 130), rel=1e-3)


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("height = [0, -0.83, -2.01]", "height = [0, -0.83]", "adjuster.3.height must have one value, or one for each"),
        ("range = [-5, 5]", "range = [5, -5]", "range must run"),
        ('name = "tab"', 'name = "sweep"', "adjuster.2: give its name, and a kind"),
        ("reference_blade = 1", "reference_blade = 2", "Give reference_moment_gmm = 17359920"),
        ("blades = 3", "blades = 4", "a [set] of 4 blades"),
        ("arm_mm = 100", "", "moment.arm_mm"),
    ],
)
def test_a_fault_in_the_rotors_file_is_named(tmp_path, old, new, said):
    done = cli("track", "--rig", "sim-tower", "--rotor", edited(tmp_path, "rotor", "main-blade", (old, new)))
    assert done.status == 2 and said in done.err


def test_each_command_points_to_the_other():
    assert "balancer track" in cli("balance", "--rig", "sim-hard", "--rotor", "main-blade").err
    assert "balancer track" in cli("balance", "--rig", "sim-tower", "--rotor", "fan").err
    assert "balancer balance" in cli("track", "--rotor", "fan").err
    assert "[tower]" in cli("track", "--rig", "sim-hard", "--rotor", "main-blade").err


def test_leaving_between_two_pitches_says_to_stop_the_rotor():
    assert "Stop the rotor" in cli(*TOWER, script=[("pitch", "q")]).out


def test_a_bare_number_under_clock_is_an_hour(tmp_path):
    rotor = load_bladed_rotor(str(HELICOPTER))
    (table := tmp_path / "run.csv").write_text("regime,Lat IPS,Clock\nhover,0.45,4")
    assert read_blade_table(table, rotor)[0][0].vectors[0].phase_deg == pytest.approx(120)
    table.write_text("regime,lateral,lateral phase (o'clock)\nhover,0.45,4.33")
    with pytest.raises(InputError, match="no clear clock position"):
        read_blade_table(table, rotor)


def test_a_meter_that_reads_nothing_is_no_pass(tmp_path):
    (table := tmp_path / "run.csv").write_text("regime,h1,h2,h3,h4,lateral\nhover,6,-2,4,-8,0.45@130")
    cli("track", "--rotor", HELICOPTER, "--table", table, "--yes")
    table.write_text("regime,h1,h2,h3,h4,lateral\nhover,0.4,-2,-1.6,-2.4,0@0")
    job = cli("track", "--resume", "--table", table, "--yes", "--json").json
    assert (job["status"], job["verdict"], codes(job["warnings"])) == ("open", "inconclusive", ["reading_too_quiet"])
