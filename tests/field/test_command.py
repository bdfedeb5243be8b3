"""`balancer field` at the terminal, and a live rig that is judged by vibration."""

import pytest

from balancer.procedure.field import figures
from balancer.procedure.field.readings import amplitude_in
from balancer.quantities import parse_angle_deg
from balancer.units import MASSES
from balancer.vibration import vibration_unit, zone_of
from tests.cli.test_solve import assert_masses
from tests.support import QUICK, cli, codes, edited

BY_VIBRATION = ("grade = 6.3 ", 'vibration = 2\nunit = "N" ')


def lines(*typed):
    return "".join(f"{line}\n" for line in typed)


def test_a_published_job_is_typed_left_resumed_and_reported(tmp_path):
    """Brüel & Kjær application note 17-227, with a made-up check run."""
    described = ("Pump <b>", 2, "1,480", "", "", "", "", "DE H, NDE H", 2, "", "none", "none", "none", "", "", "2.5")
    runs = ("7.2@238", "13,5 296", "", "4.9 at 114°", "9.2@3470", "9.2/347", "", "", "4∠79", "12 mm/s @ 292", "", "q")
    left = cli("field", "--json", typed=lines(*described, *runs))
    assert (left.status, "3470 is no phase" in left.err, "balancer field --resume" in left.err) == (4, True, True)
    assert_masses(left.json["corrections"], [(2.951, 50.2), (2.844, 278.1)])
    done = cli("field", "--resume", "--json", typed=lines("", "0.9@100", "1.2@40"))
    vibration = done.json["vibration"]
    assert (done.status, vibration["limit"], vibration["zones"], done.json["rpm"]) == (0, 2.8, ["D", "A"], 1480)
    (parts,) = vibration["parts"]
    assert (parts["static"][0]["amplitude"], parts["couple"][0]["amplitude"]) == pytest.approx((9.18, 5.72), abs=0.01)
    cli("report", 1, "--out", page := tmp_path / "report.html")
    wanted = ("Field balancing report", "Pump &lt;b&gt;", "13.5 at 296°", "1.2 ± ", "91%", "zone D before, and A after")
    assert [text for text in wanted if text not in page.read_text(encoding="utf-8")] == []
    cli("jobs", "export", sheet := tmp_path / "jobs.csv")
    assert "mm/s RMS,2.8,13.5,1.2" in sheet.read_text(encoding="utf-8")
    assert all(cli(*command).status == 0 for command in (["jobs", "show", 1], ["stats"], ["calibrations"]))


def test_answers_come_in_the_units_typed_with_clock_positions():
    options = ("--machine", "prop", "--planes", 1, "--unit", "ips", "--limit", 0.2, "--points", "A", "--phase", "lag")
    options += ("--angles", "against-rotation", "--rpm", "none", "--rotor-mass", "none", "--radius", "4in")
    typed = lines("", "no", "clock", "", "", "", "6 g", "0.55@4.30", "0.55@4:30", "", "0.35@6:40", "", "q")
    said = cli("field", *options, typed=typed).out
    assert "add 6 g at 12:00" in said and "add 6.44 g at 1:16, against rotation, radius 4 in" in said
    assert "4.30 is no phase. Type it as a clock position" in said


def test_a_trial_mass_is_suggested_from_the_weight_and_the_speed():
    """400 lb, 18 in, 600 rpm and 10% give 3.48 oz."""
    options = ("--machine", "m", "--unit", "mils p-p", "--limit", 2, "--rpm", 600, "--rotor-mass", 400, "--radius", 18)
    said = cli("field", *options, typed=lines(*[""] * 7, "6@10", "q")).out
    assert "[3.5 oz]" in said and "add 3.5 oz at 0°, against rotation, radius 18 in" in said


@pytest.mark.parametrize(
    ("option", "text"), [("--planes", "0"), ("--unit", "furlongs"), ("--rpm", "fast"), ("--machine", " ")]
)
def test_a_bad_option_is_named(option, text):
    outcome = cli("field", "--machine", "m", option, text, "--json")
    assert (outcome.status, outcome.json["error"]["message"].startswith(option)) == (2, True)


@pytest.mark.parametrize(
    ("typed", "unit", "value"),
    [
        ("1 ips", "mm/s RMS", 17.96),
        ("1 mm/s", "mm/s peak", 1),
        ("1 mm/s rms", "mm/s peak", 1.414),
        ("1 mil", "µm peak to peak", 25.4),
        ("100 um pk-pk", "mm/s RMS", 50e-3 * 314.16 / 2**0.5),
        ("1 g", "ips peak", 386.09 / 314.16),
    ],
)
def test_units_of_vibration_at_3000_rpm(typed, unit, value):
    assert amplitude_in(typed, unit, 3000) == pytest.approx(value, rel=1e-3)


def test_what_is_typed_about_a_machine():
    assert [parse_angle_deg(text) for text in ("12:00", "4:30", "3 o'clock", "45°")] == [0, 135, 90, 45]
    assert [figures.speed_rpm(text) for text in ("1,480", "1.480", "25 Hz", "2950.5")] == [1480, 1480, 1500, 2950.5]
    assert figures.mass_g("15 mg", MASSES["g"]) == (0.015, MASSES["mg"])
    assert [zone_of(level, "medium-rigid") for level in (1.4, 1.5, 4.5, 4.6)] == list("ABCD")
    assert vibration_unit("lbs") is None
    with pytest.raises(ValueError, match="two ways"):
        figures.mass_g("1,500 kg", MASSES["kg"])
    with pytest.raises(ValueError, match="needs the machine's speed"):
        amplitude_in("2 mils", "mm/s RMS", 0)


def live(tmp_path, *rotor_edits, mishaps=""):
    rig = edited(tmp_path, "rig", "sim-hard", *QUICK, append=f"\n[simulator.mishaps]\n{mishaps}")
    rotor = edited(tmp_path, "rotor", "fan", BY_VIBRATION, *rotor_edits)
    return cli("balance", "--rig", rig, "--rotor", rotor, "--seed", 1, "--yes", "--json")


def test_a_live_rig_is_judged_by_vibration_and_keeps_its_coefficients(tmp_path):
    job = live(tmp_path).json
    assert (job["verdict"], job["spins"], job["vibration"]["typed"]) == ("pass", 4, False)
    planted = cli("demo", "--seed", 1, "--json").json["planted"]
    assert_masses(job["corrections"], [(p["mass_g"], p["angle_deg"]) for p in planted], within=0.02)
    assert [run["kind"] for run in live(tmp_path).json["runs"]] == ["initial", "check"]
    assert "judged by vibration" in cli("prove", "--rig", "sim-hard", "--rotor", tmp_path / "fan.toml", "-y").err
    assert cli("balance", "--rig", "sim-hard", "--rotor", "fan", "--json").json["calibration_id"] is None


@pytest.mark.parametrize("mishaps", ["gain = [0, 0]", "from_spin = 4\ngain = [0, 0]", 'from_spin = 4\nunplugged = "B"'])
def test_a_dead_sensor_on_a_live_rig_is_no_pass(tmp_path, mishaps):
    job = live(tmp_path, mishaps=mishaps).json
    assert (job["status"], job["verdict"] == "pass", "test_weight_needed" in codes(job["warnings_had"])) == (
        "open",
        False,
        True,
    )


@pytest.mark.parametrize(("mishaps", "passes"), [("", True), ("from_spin = 5\ngain = [0, 0]", False)])
def test_a_live_rig_with_no_tach(tmp_path, mishaps, passes):
    one_plane = ("[[plane]]\nposition_mm = 360\nradius_mm = 100\n", ""), ('"least-squares"', '"four-run"')
    job = live(tmp_path, *one_plane, ("vibration = 2", "vibration = 4"), mishaps=mishaps).json
    assert (job["verdict"] == "pass", job["spins"] >= 5) == (passes, True)


def test_a_quiet_rotor_passes_after_a_test_weight_and_a_limit_in_another_kind_of_unit_is_refused(tmp_path):
    job = live(tmp_path, ("[500, 2000]", "[5, 10]")).json
    assert (job["verdict"], [run["test"] for run in job["runs"]]) == ("pass", [False, True, False])
    assert codes(live(tmp_path, ('unit = "N"', 'unit = "mm/s"')).json["warnings"]) == ["vibration_unit_unknown"]


def test_a_trial_that_could_wreck_the_machine_is_refused():
    options = ("--machine", "m", "--limit", 2, "--rpm", 1480, "--rotor-mass", 180, "--radius", 450)
    outcome = cli("field", *options, "--trial-mass", "25kg", typed=lines(*[""] * 9))
    assert (outcome.status, "153 times the rotor's weight" in outcome.err) == (2, True)


def test_a_report_marks_the_run_that_had_a_slip_and_gives_no_stale_advice(tmp_path):
    options = ("--machine", "m", "--planes", 2, "--points", "A,B", "--unit", "mm/s RMS", "--limit", 2.8)
    options += ("--phase", "lag", "--angles", "against-rotation", "--trial-mass", "2.5g")
    options += ("--rpm", "none", "--rotor-mass", "none", "--radius", "none")
    trials = ("7.2@238", "13.5@296", "", "4.9@114", "9.2@347", "", "", "4@79", "12@292", "", "")
    opposite, put_right = ("14.4@238", "27@296", "r"), ("0.4@100", "0.6@40")
    job = cli("field", *options, "--json", typed=lines("", "", *trials, *opposite, *put_right)).json
    assert [run["slip"] and run["slip"]["code"] for run in job["runs"]] == [None] * 3 + ["weight_opposite", None]
    cli("report", 1, "--out", page := tmp_path / "report.html")
    text = page.read_text("utf-8")
    assert "planes 1 and 2 were not as listed" in text and "run again" not in text
