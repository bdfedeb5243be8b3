"""The simulator as the far end of a serial line, with the commands that stand in for an operator's hands."""

import time
from collections.abc import Sequence
from contextlib import suppress

from pydantic import Field, ValidationError

from daq.errors import DeviceError
from daq.model import Settings
from daq.port import Port
from simulator.bench import Bench, PointMass
from simulator.framed import FramedEmulator

_COMMAND = b"SIM "
_DONE = b"SIM DONE\n"
_MAX_COMMAND_BYTES = 1 << 16


class _Command(Settings):
    rpm: float = Field(ge=0, le=1e6)
    """0 coasts to a stop."""
    take: int = Field(0, ge=0)
    masses: tuple[PointMass, ...] = ()
    index_deg: float = 0


class Instrument:
    """Spins from the moment it exists, as fast as it is read unless `real_time` is set."""

    def __init__(self, bench: Bench, *, real_time: bool = False) -> None:
        self.mount(bench)
        self._real_time = real_time
        self._block_s = 0.05 if real_time else 0.25
        self._due = time.monotonic()
        self._heard = b""
        self._replies = b""

    def mount(self, bench: Bench) -> None:
        """Change to another rotor."""
        self.bench = bench
        self._emulator = FramedEmulator(bench)

    def receive(self, data: bytes) -> None:
        *lines, self._heard = (self._heard[-_MAX_COMMAND_BYTES:] + data).split(b"\n")
        for line in lines:
            with suppress(ValidationError):
                self._obey(_Command.model_validate_json(line.rpartition(_COMMAND)[2]))

    def transmit(self) -> bytes:
        """The next bytes to send, or none if it is not yet time."""
        count = max(1, round(self._block_s * self.bench.machine.rate_hz))
        if self._real_time:
            if (now := time.monotonic()) < self._due:
                return b""
            self._due = max(self._due, now - 1) + count / self.bench.machine.rate_hz
        replies, self._replies = self._replies, b""
        return replies + self._emulator.transmit(count)

    def _obey(self, command: _Command) -> None:
        if command.rpm:
            self.bench.fit(command.masses, command.index_deg)
            self.bench.start(command.rpm, command.take)
        else:
            self.bench.coast()
        self._replies = _DONE


def spin(port: Port, rpm: float, masses: Sequence[PointMass], take: int, index_deg: float = 0) -> None:
    """Fit `masses` to the simulated rotor behind `port` and run it up. The next byte is of the new run."""
    _send(port, _Command(rpm=rpm, take=take, masses=tuple(masses), index_deg=index_deg))


def coast(port: Port) -> None:
    _send(port, _Command(rpm=0))


def _send(port: Port, command: _Command) -> None:
    port.discard_input()
    port.write(_COMMAND + command.model_dump_json().encode() + b"\n")
    if port.read_through(_DONE, timeout_s=10) is None:
        raise DeviceError(f"The simulator at {port.url} does not answer. Start it again.", "device_silent")
