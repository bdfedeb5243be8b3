import errno
import os
import time
from contextlib import contextmanager

import pytest

from daq.dataq import DataqSettings
from daq.port import Port
from daq.ports import PortInfo
from daq.text import TextSettings
from daq.text.guess import guess_layout
from simulator.devices.dataq import DataqEmulator
from simulator.devices.instrument import Instrument
from simulator.devices.serving import on_pty, on_tcp
from simulator.devices.text import TextEmulator
from tests.daq.decoding import RPM, Disguised, bench
from tests.forked import forked
from tests.support import cli, codes, edited, posix_only, read_until

PLAIN = TextSettings(columns=("tach", "A", "B"), rate_hz=1000, adc_limits=(0, 1023))
MEASURE_PLAIN = ("measure", "--protocol", "text", "--columns", "tach,A,B", "--json", "--seconds", 1.5, "--wait", 0)


class Repeats:
    def __init__(self, data):
        self.data, self.heard = data, b""

    def receive(self, data):
        self.heard += data

    def transmit(self):
        time.sleep(0.005)
        return self.data


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr("daq.discover.BOOT_S", 0.2)
    monkeypatch.setattr("daq.discover._STUDY_S", 0.3)


def real_text_rig(**faults):
    return Disguised(Instrument(TextEmulator(bench(**faults), PLAIN), real_time=True))


@pytest.mark.parametrize("protocol", ["text", "dataq"])
def test_a_whole_job_against_the_simulate_command(protocol):
    with forked("simulate", "--protocol", protocol, "--tcp", 0) as simulator:
        url = read_until(simulator, "Ctrl-C").split("--port ")[1].split()[0]
        outcome = cli("balance", "--rig", protocol, "--rotor", "fan", "--port", url, "--yes", "--json")
    assert (outcome.status, outcome.lines[-1]["simulated"]) == (0, True)


def test_a_real_rig_is_sent_nothing_and_its_skipped_lines_are_told():
    with on_tcp(rig := real_text_rig(lost_frames=0.004)) as url:
        reading = cli(*MEASURE_PLAIN, "--port", url, "--rate", 1000).json
    assert (reading["rpm"], reading["simulated"], rig.heard) == (pytest.approx(RPM, rel=0.002), False, b"")
    assert reading["skipped_lines"] > 0
    assert {"lines_skipped", "rate_mismatch"} & set(codes(reading["warnings"])) == {"lines_skipped"}


def test_a_wrong_rate_is_noticed():
    with on_tcp(real_text_rig()) as url:
        assert "rate_mismatch" in codes(cli(*MEASURE_PLAIN, "--port", url, "--rate", 1400).json["warnings"])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--protocol text", "needs --columns"),
        ("--protocol text --columns tach,A", "either --rate or one time column"),
        ("--protocol text --columns time,tach,A --rate 100", "time needs its unit"),
        ("--protocol text --columns A,a --rate 100", "a name of its own"),
        ("--rate 100", "--protocol text or dataq"),
    ],
)
def test_incomplete_options_say_what_to_add(options, words):
    outcome = cli("measure", "--port", "sim://", *options.split())
    assert (outcome.status, words in outcome.err) == (2, True)


@pytest.mark.parametrize(
    "layout",
    [
        {"columns": ["A", "B", "tach"], "rate_hz": 1000, "delimiter": "\t"},
        {"columns": ["time_us", "A", "B"], "delimiter": ";", "prefix": "D:", "event_prefix": "T:"},
        {"columns": ["tach", "time_ms", "A"], "delimiter": " "},
        {"columns": ["interval_us", "angle_deg", "A"], "delimiter": ","},
        {"columns": ["A"], "rate_hz": 1000, "event_prefix": "R"},
    ],
)
def test_layouts_are_recognised(layout):
    assert guess_layout(TextEmulator(bench(700), TextSettings(**layout)).transmit(2500), None) == layout


@pytest.mark.parametrize("protocol", ["framed", "text", "dataq"])
def test_doctor_saves_a_rig_file_that_works(protocol, tmp_path, impatient):
    source = {
        "framed": bench,
        "text": lambda: TextEmulator(bench(), TextSettings(columns=("time_us", "A", "B", "tach"), prefix="$S,")),
        "dataq": lambda: DataqEmulator(bench(), DataqSettings()),
    }[protocol]()
    with on_tcp(Instrument(source)) as url:
        shown = cli("doctor", "--port", url).out
        reading = cli("measure", "--rig", "my-rig", "--json").json
    assert f"speaks {protocol}" in shown
    assert "Tach:   good, 1483.0 rpm" in shown
    assert (reading["rpm"], [c["name"] for c in reading["channels"]]) == (pytest.approx(RPM, rel=1e-3), ["A", "B"])


@posix_only
def test_doctor_finds_the_only_port_its_baud_and_its_rate_without_sending(monkeypatch):
    import termios

    class At57600(Disguised):
        def transmit(self):
            data = super().transmit()
            return data if handle and termios.tcgetattr(handle)[4] == termios.B57600 else b"\xf0\x80" * len(data)

    monkeypatch.setattr("daq.discover._STUDY_S", 1.5)
    monkeypatch.setattr("balancer.station.doctor.WINDOW_S", 1)
    handle, rig = None, At57600(real_text_rig().instrument)
    with on_pty(rig) as path, os.fdopen(os.open(path, os.O_RDONLY | os.O_NOCTTY), "rb") as file:
        handle = file.fileno()
        ports = [PortInfo(path, "", "2341:0043", "Arduino"), PortInfo("COM1", "", None, None)]
        monkeypatch.setattr("balancer.station.doctor.list_ports", lambda: ports)
        found = cli("doctor", "--json").json
        handle = None
    assert (found["baud"], found["device"]["text"]["columns"], rig.heard) == (57600, ["tach", "A", "B"], b"")
    assert found["rpm"] == pytest.approx(RPM, rel=0.03)
    assert "rate_guessed" in codes(found["warnings"])


@pytest.mark.parametrize(("count", "code"), [(0, "port_missing"), (2, "port_ambiguous")])
def test_doctor_does_not_choose_among_ports(monkeypatch, count, code):
    ports = [PortInfo(f"COM{n}", "", "0403:6001", "FTDI adapter") for n in range(count)]
    monkeypatch.setattr("balancer.station.doctor.list_ports", lambda: ports)
    error = cli("doctor", "--json").json["error"]
    assert (error["code"], error["message"].count("FTDI")) == (code, count)


def test_doctor_replaces_a_table_that_does_not_fit_and_reports_a_dead_tach(tmp_path, impatient):
    rig = edited(tmp_path, "rig", "sim-hard", ("baud = 500000", "timeout_s = 0.3"))
    with on_tcp(Instrument(TextEmulator(bench(tach_missing=1), PLAIN))) as url:
        found = cli("doctor", "--rig", rig, "--port", url, "--json").json
    assert (found["protocol"], found["tach"], codes(found["warnings"])[0]) == ("text", "no pulses", "rig_mismatch")


@contextmanager
def faulty_port(code, tmp_path, monkeypatch):
    def forbid(*_, **__):  # file modes do not stop root, as whom CI may run
        raise OSError(errno.EACCES, "Permission denied")

    if code == "port_forbidden":
        monkeypatch.setattr("serial.serial_for_url", forbid)
    sent = {"device_garbled": b"\xf0\x00\x80" * 300, "device_mismatch": b"Press a key\r\n"}.get(code, b"")
    with on_pty(far_end := Repeats(sent)) as path:
        holder = Port(path, 9600) if code == "port_busy" else None
        yield str(tmp_path / "ttyUSB0") if code == "port_missing" else path
    assert far_end.heard == (b"info 0\r" if code == "device_silent" else b"")
    if holder:
        holder.close()


@posix_only
@pytest.mark.parametrize(
    "code", ["port_missing", "port_busy", "port_forbidden", "device_garbled", "device_silent", "device_mismatch"]
)
def test_each_fault_has_its_own_code_in_every_command(code, tmp_path, monkeypatch, impatient):
    rig = edited(tmp_path, "rig", "text", ("baud = 500000", "timeout_s = 0.2"))
    with faulty_port(code, tmp_path, monkeypatch) as port:
        for command in (["doctor"], ["measure", "--rig", rig], ["balance", "--rig", rig, "--rotor", "fan"]):
            outcome = cli(*command, "--port", port, "--json")
            assert (outcome.status, outcome.json["error"]["code"]) == (1, code)
