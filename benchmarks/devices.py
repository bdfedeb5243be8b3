"""How fast each decoder is, and the text decoder against a bare split and parse of the same lines."""

from functools import partial

from benchmarks.common import best_times_s
from daq.dataq import MODELS, DataqDecoder, DataqSettings
from daq.framed import FramedDecoder
from daq.protocol import Decoder
from daq.text import TextDecoder, TextSettings
from daq.text.lines import SIMULATED
from simulator.bench import Bench
from simulator.devices.dataq import DataqEmulator
from simulator.devices.framed import FramedEmulator
from simulator.devices.text import TextEmulator
from simulator.machine import Machine
from simulator.rigid import RigidRotor

_SAMPLES = 100_000
_READ_BYTES = 4096
_LAYOUTS = (
    TextSettings(columns=("tach", "A", "B"), rate_hz=5000),
    TextSettings(columns=("time_us", "A", "B"), event_prefix="T"),
    TextSettings(columns=("interval_us", "angle_deg", "A", "B"), prefix="D:", delimiter=";"),
)


def _bench() -> Bench:
    return Bench(Machine(run_up_s=0), RigidRotor(10, 0.25, 0.2, 0.05).with_unbalance(1e-3, 0.1), 0.5, 1500)


def _decode(decoder: Decoder, data: bytes) -> None:
    blocks = (decoder.feed(data[at : at + _READ_BYTES]) for at in range(0, len(data), _READ_BYTES))
    assert sum(len(block) for some in blocks for block in some) > 0.99 * _SAMPLES


def _bare_parse(data: bytes) -> None:
    for line in data.splitlines():
        [float(field) for field in line.split(b",")]


def _lines(layout: TextSettings) -> bytes:
    lines = TextEmulator(_bench(), layout).transmit(_SAMPLES).splitlines(keepends=True)[2:]
    return b"".join(line for line in lines if not line.startswith(SIMULATED))


def main() -> None:
    bare = partial(_bare_parse, _lines(_LAYOUTS[0]))
    for layout in _LAYOUTS:
        data = _lines(layout)
        ours_s, bare_s = best_times_s(lambda s=layout, d=data: _decode(TextDecoder(s), d), bare, repeats=5)
        print(
            f"text {','.join(layout.columns)}: {_SAMPLES / ours_s:,.0f} lines a second (target 200,000), "
            f"{ours_s / bare_s:.1f} times as long as a bare parse of three columns"
        )
    unit = DataqEmulator(_bench(), DataqSettings())
    unit.receive(b"slist 0 0\rslist 1 1\rslist 2 2\rstart\r")
    scans, frames = unit.transmit(_SAMPLES), FramedEmulator(_bench()).transmit(_SAMPLES)
    dataq_s, framed_s = best_times_s(
        lambda: _decode(DataqDecoder(DataqSettings(), MODELS["4108"], 5000), scans),
        lambda: _decode(FramedDecoder(), frames),
        repeats=5,
    )
    print(f"dataq: {_SAMPLES / dataq_s:,.0f} scans a second\nframed: {_SAMPLES / framed_s:,.0f} samples a second")
