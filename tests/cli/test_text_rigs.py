"""Each kind of home-built rig, from `doctor` to a balanced rotor, through pyserial on a pty."""

from pathlib import Path

import pytest

from tests.cli.sketches import PER_GRAM, TRUE, Bursting, HandSpun, Prefixed, ReadyMade, Summarising, operated
from tests.support import cli, codes, posix_only, relative_error, vector

pytestmark = posix_only

ROTOR = """format_version = 1
mass_kg = 10
bearing_span_mm = 200
cg_mm = 100
service_rpm = 3000
balancing_rpm = {}
tolerance = {{ grade = 6.3 }}
plane = [{{ position_mm = 100, radius_mm = 100, trial_mass_g = 6 }}]
"""
SKETCHES = {
    "prefixed": (lambda: Prefixed(20), (), {"prefix": "Data@", "event_prefix": "Rotate@", "start": "\n"}),
    "summary": (lambda: Summarising(6, held_up=2), ("--rate", 1000), {"summary_numbers": [3]}),
    "burst": (lambda: Bursting(count=800), ("--start", "r"), {"columns": ["tach", "A"], "rate_hz": 2000}),
    "vectors": (lambda: ReadyMade(25), (), {"columns": ["A_re", "A_im", "B_re", "B_im", "rpm"]}),
    "wheel": (lambda: HandSpun(6, slows_s=12), ("--rate", 77), {"columns": ["A", "angle_deg"]}),
}


@pytest.fixture(autouse=True)
def _impatient(monkeypatch):
    for name, seconds in {
        "daq.discover.BOOT_S": 0.4,
        "daq.discover._STUDY_S": 0.4,
        "daq.discover._BURST_S": 4,
        "daq.discover.PAUSE_S": 0.2,
        "daq.text.occasional.BOOT_S": 0,
        "balancer.station.capture.QUIET_S": 0.5,
        "daq.text.occasional.PAUSE_S": 0.2,
    }.items():
        monkeypatch.setattr(name, seconds)


@pytest.mark.parametrize("kind", SKETCHES)
def test_doctors_file_measures_the_planted_vector_and_balances_the_rotor(kind, tmp_path):
    make, options, keys = SKETCHES[kind]
    with operated(sketch := make()) as port:
        found = cli("doctor", "--port", port, *options, "--json").json
        assert (found["tach"], found["device"]["text"] | keys) == ("good", found["device"]["text"])
        assert ("phase_guessed" in codes(found["warnings"])) == (kind == "vectors")
        if kind != "wheel":
            Path(found["saved"]).write_text(found["rig_file"] + "[capture]\nshortest_s = 0.5\nlongest_s = 1\n")
        sketch.haste *= 3 if kind in ("vectors", "wheel") else 1
        sketch.start(0)
        reading = cli("measure", "--rig", "my-rig", "--json").json
        first = reading["channels"][0]
        true = TRUE * (reading["rpm"] / sketch.rpm) ** 2
        assert (reading["trusted"], reading["lost_samples"], reading["skipped_lines"]) == (True, 0, 0)
        assert relative_error(vector(first["amplitude"], first["phase_deg"]), true) < 0.025

        (rotor := tmp_path / "disc.toml").write_text(ROTOR.format(sketch.rpm))
        job = cli("balance", "--rig", "my-rig", "--rotor", rotor, script=[])
    assert job.status == 0, job.out
    assert abs(sketch.vector / PER_GRAM) < 0.5  # of 9 g
    if kind == "burst":  # its command may start a motor: two for the doctor, one to measure, and one a run
        assert sketch.heard == b"r\n" * (3 + job.keys.prompts.count("guard"))
        assert "The tach has gone quiet" not in job.out + job.err


@pytest.mark.parametrize(
    ("banner", "shown"),
    [
        ("\r\nWuchtgerät ±0.1°\r\n1\tZero\r\n2\tRun\r\n> ", "1\\tZero / 2\\tRun / >"),
        ("\x1b[2J\x1b[1mEnter a command: ", "Enter a command:"),
        ("\0\0\0\0\0\0Press any key to start the motor\r\n", "start the motor"),
    ],
)
def test_doctor_quotes_a_menu_sends_it_nothing_and_does_not_blame_the_baud_rate(banner, shown, monkeypatch):
    monkeypatch.setattr("daq.discover._SLOW_STUDIES", 0.5)
    with operated(sketch := Prefixed(banner=banner)) as port:
        error = cli("doctor", "--port", port, "--json").json["error"]
    assert (error["code"], sketch.heard) == ("device_mismatch", b"")
    assert shown in error["message"]
    assert "--start" in error["message"]


def test_doctor_asks_for_the_rate_of_a_burst_that_does_not_state_it():
    with operated(Bursting(banner="Ready\r\n", menu="")) as port:
        assert "--rate" in cli("doctor", "--port", port, "--start", "r").err


def test_a_wheel_measured_as_steady_is_referred_to_coasting():
    with operated(HandSpun(30)) as port:
        options = ("--protocol", "text", "--columns", "A,angle_deg", "--rate", 77, "--wait", 8)
        assert "coast_to" in cli("measure", "--port", port, *options).err
