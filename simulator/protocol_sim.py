"""The pyserial URL `sim://`, available once this module is imported. pyserial dictates its name.

`sim://?rpm=3000&seed=2&noise_n=0.5&hum_n=10` is a demonstration rotor on a hard-bearing machine. The other
keys are `real_time` and those of `Machine` and `Faults`.
"""

import itertools
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from urllib.parse import parse_qsl, urlsplit

import serial
from pydantic import Field, ValidationError

from daq.model import Settings
from simulator.bench import Bench
from simulator.instrument import Instrument
from simulator.machine import Faults, Machine
from simulator.rigid import RigidRotor

serial.protocol_handler_packages.append("simulator")

_attached: dict[str, Instrument] = {}
_numbers = itertools.count(1)


@contextmanager
def attached(instrument: Instrument) -> Iterator[str]:
    """A URL at which this process can open `instrument`."""
    name = f"bench-{next(_numbers)}"
    _attached[name] = instrument
    try:
        yield f"sim://{name}"
    finally:
        del _attached[name]


class _Query(Settings):
    rpm: float = Field(1500, gt=0, le=1e6)
    seed: int = Field(0, ge=0)
    real_time: bool = False
    machine: Machine


def _instrument_at(url: str) -> Instrument:
    parts = urlsplit(url)
    if parts.netloc:
        if parts.netloc not in _attached:
            raise ValueError("sim:// takes settings after a question mark, as in sim://?rpm=3000")
        return _attached[parts.netloc]
    given = {k: v.split(",") if "," in v or k == "harmonics" else v for k, v in parse_qsl(parts.query)}
    faults = {key: given.pop(key) for key in Faults.model_fields if key in given}
    machine = {key: given.pop(key) for key in Machine.model_fields if key in given}
    try:
        query = _Query.model_validate({**given, "machine": {**machine, "faults": faults}})
    except ValidationError as error:
        raise ValueError("; ".join(f"{e['loc'][-1]}: {e['msg']}" for e in error.errors())) from None
    rotor = RigidRotor(28.302, 0.2604, 0.78468, 0.18077)
    rotor = rotor.with_mass(0.003, 0.1, 40, 0.1).with_mass(0.0018, 0.1, 250, 0.4)
    return Instrument(Bench(query.machine, rotor, 0.6, query.rpm, query.seed), real_time=query.real_time)


class Serial(serial.SerialBase):
    def open(self) -> None:
        self._instrument = _instrument_at(self.port or "")
        self._waiting = b""
        self.is_open = True

    def close(self) -> None:
        self.is_open = False

    @property
    def in_waiting(self) -> int:
        self._waiting = self._waiting or self._instrument.transmit()
        return len(self._waiting)

    def read(self, size: int = 1, /) -> bytes:
        """Up to `size` bytes. Like a socket, it returns as soon as there are any."""
        started = time.monotonic()
        while not self.in_waiting and (self.timeout is None or time.monotonic() - started < self.timeout):
            time.sleep(0.005)
        data, self._waiting = self._waiting[:size], self._waiting[size:]
        return data

    def write(self, data: Any, /) -> int:
        self._instrument.receive(bytes(data))
        return len(data)

    def reset_input_buffer(self) -> None:
        self._waiting = b""

    def reset_output_buffer(self) -> None:
        """Writes are obeyed at once, so nothing waits."""

    def _reconfigure_port(self) -> None:
        """Baud and parity mean nothing here."""
