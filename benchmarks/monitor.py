"""The monitor's memory over a simulated hour, through the driver, the heartbeat and the JSON output."""

import contextlib
import gc
import io
import tempfile
import time
import tracemalloc

from balancer.cli.adhoc import open_adhoc_station
from balancer.cli.monitor import run
from balancer.cli.terminal import Terminal
from balancer.station.status import Heartbeat
from balancer.store import Store

_UPDATES_PER_S = 2


class _Probe(io.StringIO):
    """Stands in for standard output, and notes the memory in use every so many lines."""

    def __init__(self, every: int) -> None:
        super().__init__()
        self.held_bytes: list[int] = []
        self._every, self._lines = every, 0

    def write(self, text: str) -> int:
        if text.endswith("\n"):
            self._lines += 1
            if self._lines % self._every == 0:
                gc.collect()
                self.held_bytes.append(tracemalloc.get_traced_memory()[0])
        return len(text)


def held_bytes(seconds: float, probes: int, rig: str = "sim-hard") -> list[int]:
    """What Python and numpy hold, at even steps of the device's time."""
    probe = _Probe(round(seconds * _UPDATES_PER_S / probes))
    with (
        tempfile.TemporaryDirectory() as folder,
        Store(f"{folder}/jobs.sqlite") as store,
        contextlib.redirect_stdout(probe),
        open_adhoc_station(Terminal(as_json=True), rig, "fan", 0) as station,
        Heartbeat(store, station.rig) as station.heartbeat,
    ):
        tracemalloc.start()
        try:
            run(Terminal(as_json=True), station, seconds)
        finally:
            tracemalloc.stop()
    return probe.held_bytes


def main(minutes: int = 60) -> None:
    started = time.perf_counter()
    held = held_bytes(60 * minutes, probes=6)
    for step, size in enumerate(held, start=1):
        print(f"after {step * minutes / 6:4.0f} min: {size / 1e6:.2f} MB")
    print(f"last / first: {held[-1] / held[0]:.2f} (the run took {time.perf_counter() - started:.0f} s)")
