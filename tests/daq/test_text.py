from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from balancer.signal import analyze
from daq.device import DeviceSettings
from daq.errors import DeviceError
from daq.text import TextDecoder, TextSettings
from simulator.devices.instrument import Instrument
from simulator.devices.serving import on_pty, on_tcp
from simulator.devices.text import TextEmulator
from tests.daq.decoding import RPM, bench, cuts, decode, record
from tests.support import codes, posix_only, relative_error

LAYOUTS = [
    TextSettings(columns=("tach", "A", "B"), rate_hz=4000),
    TextSettings(columns=("time_us", "A", "B"), event_prefix="T:", prefix="D:", delimiter=";"),
    TextSettings(columns=("A", "-", "time_us", "tach"), time_wrap=65536, delimiter="\t"),
    TextSettings(columns=("time_ms", "tach", "A"), delimiter=" "),
    TextSettings(columns=("interval_us", "angle_deg", "A", "B"), start="go\n", stop="halt\n"),
    TextSettings(columns=("time_s", "angle_counts", "A"), counts_per_turn=4096),
    TextSettings(columns=("A",), rate_hz=4000, event_prefix="R"),
]
PLAIN = TextSettings(columns=("tach", "A", "B"), rate_hz=100)
LEAD = b"\n" + b"0,0,0\n" * 40


def error_of(recording, simulated):
    reading = analyze(recording)
    assert reading.rpm == pytest.approx(RPM, rel=1e-3)
    return relative_error(reading.channels[0].value * simulated.units_per_count, simulated.true_vectors_n(RPM)[0, 0])


@pytest.mark.parametrize("serve", [on_tcp, pytest.param(on_pty, marks=posix_only)])
@pytest.mark.parametrize("layout", LAYOUTS, ids=lambda layout: ",".join(layout.columns))
def test_every_layout_gives_the_planted_vector_across_a_wrap(layout, serve):
    simulated = bench()
    with serve(Instrument(TextEmulator(simulated, layout))) as url:
        recording = record(DeviceSettings(port=url, protocol="text", text=layout), 4)
    assert (recording.simulated, recording.gaps) == (True, ())
    assert error_of(recording, simulated) < 0.01


@pytest.mark.parametrize("layout", LAYOUTS)
def test_broken_lines_are_gaps_and_do_not_shift_the_phase(layout):
    simulated = bench(lost_frames=0.001)
    data = TextEmulator(simulated, layout).transmit(40_000)
    recording = decode(TextDecoder(layout), data)
    assert recording.skipped_lines == data.count(b"?") + 1  # and the banner
    assert error_of(recording, simulated) < 0.01
    assert "samples_lost" in codes(analyze(recording).warnings)
    if layout.time_column != "time_ms":  # too coarse to show each loss
        assert recording.lost_samples == data.count(b"?")


@given(st.sampled_from(LAYOUTS), cuts, st.lists(st.tuples(st.integers(1500, 2500), st.binary(max_size=4)), max_size=5))
def test_any_split_gives_the_same_samples(layout, shares, damage):
    data = bytearray(TextEmulator(bench(1000), layout).transmit(600))
    for at, wrong in damage:
        data[at : at + 2] = wrong
    whole, split = (decode(TextDecoder(layout), bytes(data), at) for at in ((), shares))
    assert np.array_equal(whole.samples, split.samples)
    assert (whole.gaps, whole.lost_samples, whole.skipped_lines) == (
        split.gaps,
        split.lost_samples,
        split.skipped_lines,
    )
    assert split.sample_times_s() == pytest.approx(whole.sample_times_s())
    assert whole.edges is split.edges is None or split.edges.times_s == pytest.approx(whole.edges.times_s)


_PIECES = [
    b"\n",
    b"\r",
    b",",
    b";",
    b" ",
    b"T:",
    b"D:",
    b"R\n",
    b"-",
    b"9e99",
    b"7" * 3000,
    b"1,2,3\n" * 40,
    b"5\n" * 40,
]


@given(st.sampled_from(LAYOUTS), st.lists(st.sampled_from(_PIECES) | st.binary(max_size=50), max_size=60))
def test_no_bytes_crash_it_or_grow_its_buffer(layout, pieces):
    decoder = TextDecoder(layout)
    with suppress(DeviceError):  # a time column that stands still
        for piece in pieces:
            assert all(np.isfinite(block.samples).all() for block in decoder.feed(piece))
            assert decoder.buffered_bytes < 2000


def test_half_a_line_is_never_data():
    recording = decode(TextDecoder(PLAIN), b"1,2,3" + LEAD + b"1,512,49")
    assert (len(recording), recording.samples.any(), recording.skipped_lines) == (40, False, 0)


@pytest.mark.parametrize(
    "line", [b"1,5,-2.5\n", b"1;5;-2.5;\r", b"1\t5\t-25e-1\r\n", b" 1  5 -2.5 \n", b"t:1, A:5, B:-2.50\n"]
)
def test_usual_ways_to_print_a_line(line):
    assert decode(TextDecoder(PLAIN), LEAD + line).samples[:, -1].tolist() == [1, 5, -2.5]


@pytest.mark.parametrize(
    "line", [b"1,5", b"1,5,6,7", b"1,nan,2", b"1,ovf,2", b"1,,2", b"1,5,\xff2", b" " * 2000 + b"1,2,3"]
)
def test_a_bad_line_takes_its_own_time(line):
    recording = decode(TextDecoder(PLAIN), LEAD + line + b"\n# a remark\n\n1,1,1\n")
    assert (recording.gaps, recording.skipped_lines) == ((40,), 1)
    assert recording.sample_times_s()[-1] == pytest.approx(0.41)


def test_a_message_between_stamped_lines_is_no_loss_but_a_restart_is():
    lines = [b"%d,0,1" % (70_000 + 10 * n) for n in range(50)] + [b"5,0,1", b"15,0,1", b""]
    lines.insert(45, b"rpm=1500")
    recording = decode(TextDecoder(TextSettings(columns=("time_ms", "tach", "A"))), b"\n" + b"\n".join(lines))
    assert (recording.gaps, recording.skipped_lines, recording.rate_hz) == ((50,), 1, 100)
    assert np.all(np.diff(recording.times_s) > 0)


def test_a_time_column_that_stands_still_is_refused():
    with pytest.raises(DeviceError, match="time_ms column does not count"):
        TextDecoder(TextSettings(columns=("time_ms", "tach", "A"))).feed(LEAD)


@pytest.mark.parametrize("direction", [1, -1])
def test_an_encoder_may_count_either_way_and_flicker_at_rest(direction):
    angles = [direction * (5 + 10 * n) % 360 for n in range(72)] + [direction * a % 360 for a in (5, -5) * 20]
    data = b"\n" + b"".join(b"%d,1\n" % angle for angle in angles)
    recording = decode(TextDecoder(TextSettings(columns=("angle_deg", "A"), rate_hz=100)), data)
    assert recording.edges.times_s == pytest.approx([0.355, 0.715])


def test_scale_sign_skew_and_limits():
    layout = TextSettings(
        columns=("A", "tach", "B"), rate_hz=100, scale={"B": -2}, adc_limits=(0, 1023), unit="mV", skew_s=1e-4
    )
    recording = decode(TextDecoder(layout), LEAD + b"3,1,1023\n")
    assert recording.samples[:, -1].tolist() == [3, 1, -2046]
    assert [(c.limits, c.skew_s) for c in recording.channels] == [((0, 1023), -1e-4), (None, 0), ((-2046, 0), 1e-4)]


def test_the_start_string_is_repeated_for_a_board_that_was_restarting():
    class Restarting(TextEmulator):
        def receive(self, data):
            heard.append(data)
            return super().receive(data) if len(heard) > 1 else b""

    heard, emulator = [], Restarting(bench(), LAYOUTS[4])
    with on_tcp(Instrument(emulator)) as url:
        record(DeviceSettings(port=url, protocol="text", text=LAYOUTS[4]), 0.1)
    assert (heard, emulator.streaming) == ([b"go\n", b"go\n", b"halt\n"], False)
