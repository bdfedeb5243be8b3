"""Commands that read a live signal from a port."""

import math
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Annotated, Literal

import typer

from balancer.cli.options import Db, Json, Port, Seed, listed, positive, shared
from daq.errors import InputError

_Rig = Annotated[str | None, typer.Option("--rig", help="A rig's name or file.")]
_Protocol = Annotated[
    Literal["framed", "text", "dataq"] | None, typer.Option(help="What the port speaks. By default framed.")
]
_Baud = Annotated[int | None, typer.Option(min=1, help="By default 500000, or 115200 for text.")]
_Rate = Annotated[
    float | None,
    typer.Option(metavar="HZ", callback=positive, help="Samples a second, for dataq, or text with no time column."),
]
_Columns = Annotated[
    str | None,
    typer.Option(
        metavar="tach,A,B",
        help="For text and dataq: what each column or input is. Also time_ms, time_us, interval_us, angle_deg, "
        "and - to skip.",
    ),
]
_SimulatedRotor = Annotated[str, typer.Option("--rotor", help="What a simulated rig spins.")]


def monitor(
    rig: _Rig = None,
    port: Port = None,
    protocol: _Protocol = None,
    baud: _Baud = None,
    rate: _Rate = None,
    columns: _Columns = None,
    seconds: Annotated[float | None, typer.Option(callback=positive, help="By default, until Ctrl-C.")] = None,
    rotor: _SimulatedRotor = "fan",
    seed: Seed = 0,
    db: Db = None,
    json: Json = False,
) -> None:
    """Watch the speed, the vectors, their scatter and the signal's health."""
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        from balancer.cli.adhoc import open_adhoc_station
        from balancer.cli.monitor import run
        from balancer.cli.session import open_store
        from balancer.cli.terminal import Terminal
        from balancer.station.status import Heartbeat
        from balancer.store import StoreError

        terminal = Terminal(shared.json)
        options = {"port": port, "protocol": protocol, "baud": baud, "rate_hz": rate, "columns": listed(columns)}
        station = stack.enter_context(open_adhoc_station(terminal, rig, rotor, seed or 0, **options))
        if rig:
            try:
                station.heartbeat = stack.enter_context(Heartbeat(stack.enter_context(open_store()), station.rig))
            except StoreError as error:
                terminal.say(f"Warning: a dashboard will not see this rig. {error} ({error.code})", "yellow")
        run(station, seconds or math.inf)


def measure(
    rig: _Rig = None,
    port: Port = None,
    protocol: _Protocol = None,
    baud: _Baud = None,
    rate: _Rate = None,
    columns: _Columns = None,
    seconds: Annotated[
        float | None, typer.Option(callback=positive, max=600, help="By default, until the reading is sure.")
    ] = None,
    wait: Annotated[
        float, typer.Option(min=0, max=3600, help="Seconds to wait for a steady speed. 0 starts at once.")
    ] = 15,
    save: Annotated[Path | None, typer.Option(metavar="FILE.npz", help="Keep the raw signal.")] = None,
    rotor: _SimulatedRotor = "fan",
    seed: Seed = 0,
    json: Json = False,
) -> None:
    """Take one reading from a port."""
    from balancer.cli import show
    from balancer.cli.adhoc import of_skipped_lines, open_adhoc_station
    from balancer.cli.sweep import analyze_or_refer
    from balancer.cli.terminal import Terminal
    from balancer.procedure.goal import Goal
    from balancer.reading import Notice
    from balancer.reports.saving import write_file
    from balancer.reports.views import ReadingView
    from daq.files import native

    if save and (save.suffix.lower() != ".npz" or not save.parent.is_dir()):
        raise InputError(f"--save {save}: give a name that ends in .npz, in a folder that exists.")
    terminal = Terminal(shared.json)
    options = {"port": port, "protocol": protocol, "baud": baud, "rate_hz": rate, "columns": listed(columns)}
    doubts: list[Notice] = []
    with open_adhoc_station(terminal, rig, rotor, seed or 0, **options) as station:
        settings = station.rig
        station.device.warn = lambda code, message: doubts.append(Notice(code, message))
        goal = Goal(seconds or settings.capture.shortest_s, seconds or settings.capture.longest_s, wait)
        recording = station.measure(settings.signal.options, goal)
    if save:
        write_file(save, native.to_bytes(recording))
    analysis = analyze_or_refer(recording, settings.signal.options, save)
    view = ReadingView.of(analysis.reading, settings.display.convention)
    view.warnings += [*doubts, *of_skipped_lines(recording.skipped_lines)]
    document = {**dict(view), "skipped_lines": recording.skipped_lines, "simulated": recording.simulated}
    terminal.result(document, lambda: show.reading(terminal, view))
