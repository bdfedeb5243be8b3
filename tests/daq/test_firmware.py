"""The reference firmware under simavr, through a pty into the real driver. uno.c says what simavr lacks."""

import os
import subprocess
from contextlib import contextmanager

import numpy as np
import pytest

from balancer.signal import analyze
from balancer.station.loading import load_rig
from daq.device import Device
from daq.errors import InputError
from daq.recording import join
from tests.support import ROOT, codes, posix_only, system_program

pytestmark = posix_only

SOURCE = ROOT / "daq" / "firmware"
PLANTED = {"A": (2.0, 40.0), "B": (0.7, 255.0)}  # volts and degrees of lag


def run(program, *arguments):
    done = subprocess.run([system_program(program), *map(str, arguments)], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def make(folder, flags=""):
    system_program("avr-gcc")
    run("make", "-C", SOURCE, f"BUILD={folder}", f"CPPFLAGS=-Werror {flags}")
    return folder / "firmware.elf"


@pytest.fixture(scope="module")
def firmware(tmp_path_factory):
    return make(tmp_path_factory.mktemp("firmware"))


@pytest.fixture(scope="module")
def uno(tmp_path_factory):
    system_program("simavr")
    program = tmp_path_factory.mktemp("uno") / "uno"
    run("cc", "-O2", "-Wall", ROOT / "tests" / "daq" / "uno.c", "-o", program, "-lsimavr", "-lm")

    @contextmanager
    def plugged_in(elf, rpm, level=1, pulse_s=None, noise_until_s=0):
        board, host = os.openpty()
        rig = [rpm, *PLANTED["A"], *PLANTED["B"], level, pulse_s or 6 / rpm, noise_until_s]
        settings = load_rig("arduino").device.model_copy(update={"port": os.ttyname(host)})
        try:
            with (
                Device(settings) as device,
                subprocess.Popen([program, elf, str(board), *map(str, rig)], pass_fds=[board]) as child,
            ):
                try:
                    yield device
                finally:
                    child.kill()
        finally:
            os.close(board)
            os.close(host)

    return plugged_in


def record(device, seconds):
    taken = []
    with device.stream(discard_input=False) as blocks:
        while not taken or taken[-1].start_s + taken[-1].duration_s < seconds:
            taken.append(next(blocks))
    return join(taken)


def assert_planted(reading, rpm):
    assert reading.trusted
    assert reading.rpm == pytest.approx(rpm, rel=1e-4)
    assert [channel.name for channel in reading.channels] == list(PLANTED)
    for channel in reading.channels:
        volts, lag_deg = PLANTED[channel.name]
        assert channel.amplitude == pytest.approx(volts, rel=0.01)
        assert channel.phase_deg == pytest.approx(lag_deg, abs=1)


@pytest.mark.parametrize(("level", "edge"), [(1, "rising"), (0, "falling")])
@pytest.mark.parametrize(("rpm", "seconds"), [(610, 0.8), (29_870, 0.5)])
def test_reads_within_one_percent_and_one_degree(uno, firmware, rpm, seconds, level, edge):
    with uno(firmware, rpm, level) as device:
        reading = analyze(record(device, seconds))
    assert_planted(reading, rpm)
    assert (reading.tach_edge, codes(reading.warnings)) == (edge, [])


@pytest.mark.parametrize("level", [1, 0])
def test_a_pulse_shorter_than_the_interrupt_keeps_its_leading_edge(uno, firmware, level):
    with uno(firmware, 29_870, level, pulse_s=2e-6) as device:
        assert_planted(analyze(record(device, 0.5)), 29_870)


def test_tach_noise_gives_no_reading_and_costs_no_sample(uno, firmware):
    with uno(firmware, 7_100, noise_until_s=0.2) as device:
        recording = record(device, 0.4)
    assert not recording.lost_samples
    # One late conversion would shift all that follow.
    swing = recording.samples[0] - 2.5
    steady = np.abs(swing[2:] + swing[:-2] - 2 * np.cos(2 * np.pi * 7_100 / 60 / recording.rate_hz) * swing[1:-1])
    assert steady.max() < 0.025
    with pytest.raises(InputError, match="no tach pulses"):
        analyze(recording.part(0, 600))
    assert_planted(analyze(recording.part(700, len(recording))), 7_100)


def test_a_slow_line_drops_whole_frames_and_keeps_time(uno, tmp_path):
    with uno(make(tmp_path, "-DBAUD=125000"), 29_870) as device:
        recording = record(device, 1)
    assert recording.lost_samples > 0
    assert {len(segment) % 32 for segment in recording.segments()} == {0}
    marks_s = recording.edges.times_s[recording.edges.rising]
    turns = (marks_s - marks_s[0]) * 29_870 / 60
    assert turns == pytest.approx(np.round(turns), abs=0.001)
    reading = analyze(recording)
    assert_planted(reading, 29_870)
    assert "samples_lost" in codes(reading.warnings)


def test_describes_itself_at_least_twice_a_second(uno, firmware):
    description, data = b"\xa5\x5a\x01\x01", b"\xa5\x5a\x01\x02"
    with uno(firmware, 610) as device:
        first, *between = (device.port.read_through(description, 10) for _ in range(3))
    assert first == b""
    assert all(0 < part.count(data) <= 50 for part in between)  # a data frame is 10 ms


def test_builds_and_runs_as_an_arduino_sketch(uno, tmp_path):
    run(
        "arduino-builder",
        *("-hardware", "/usr/share/arduino/hardware", "-hardware", "/usr/share/arduino-builder"),
        *("-tools", "/usr/bin", "-fqbn", "arduino:avr:uno", "-build-path", tmp_path),
        "-prefs=compiler.cpp.extra_flags=-DDECIMAL_DIG=9",  # Debian's core does not compile without it
        SOURCE / "firmware.ino",
    )
    with uno(tmp_path / "firmware.ino.elf", 29_870, noise_until_s=0.05) as device:
        recording = record(device, 0.6)
    assert_planted(analyze(recording.part(200, len(recording))), 29_870)
