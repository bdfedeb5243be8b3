"""A station outside any job, from a rig file, from options or from both."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from balancer.cli.simulation import Setup, load_rig, load_rotor
from balancer.cli.station import Station, open_station
from balancer.cli.terminal import Terminal
from balancer.settings import Rig
from balancer.settings.files import Document
from daq.errors import InputError
from daq.port import Port


@contextmanager
def open_adhoc_station(
    terminal: Terminal, rig_name: str | None, rotor_name: str, seed: int, **device: object
) -> Iterator[Station]:
    """`device` holds the options that replace keys of the rig's [device] table. None was not given."""
    given = {key: value for key, value in device.items() if value is not None}
    if not rig_name and "port" not in given:
        raise InputError("Give --rig or --port. To practise: --rig sim-hard.")
    content: dict[str, Any] = load_rig(rig_name).model_dump(exclude_unset=True) if rig_name else {"name": "port"}
    rig = Document("The options", content | {"device": content.get("device", {}) | given}).as_model(Rig)
    bench = (lambda: Setup(rig, load_rotor(rotor_name)).bench(seed)) if rig_name else None
    with open_station(terminal, rig, None, bench) as station:
        # A simulator ran ahead while it was being identified. From rest, a seed repeats and a run-up is whole.
        if bench and rig.device.port == "sim://":
            station.run_up(load_rotor(rotor_name).balancing_rpm, (), 0)
        elif rig.device.port.startswith("sim://?"):
            station.device.port.close()
            station.device.port = Port(rig.device.port, rig.device.baud)
        yield station


def write_file(path: Path, content: bytes) -> None:
    try:
        path.write_bytes(content)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from error
