"""Commands that turn a signal into a reading."""

from functools import partial
from pathlib import Path
from typing import Annotated, Literal

import typer

from balancer.cli.options import (
    Channels,
    Edge,
    Json,
    Marks,
    Phase,
    Port,
    Rate,
    Seed,
    Tach,
    listed,
    positive,
    shared,
)
from daq.errors import InputError

_Rig = Annotated[str | None, typer.Option("--rig", help="A rig's name or file.")]
_Protocol = Annotated[Literal["framed"] | None, typer.Option(help="What the port speaks. By default framed.")]
_Baud = Annotated[int | None, typer.Option(min=1, help="By default 500000.")]
_SimulatedRotor = Annotated[str, typer.Option("--rotor", help="What a simulated rig spins.")]


def analyze(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Recordings with a tach and sensors.")],
    tach: Tach = None,
    channels: Channels = None,
    rate: Rate = None,
    edge: Edge = None,
    marks: Marks = 1,
    phase: Phase = "lag",
    json: Json = False,
) -> None:
    """Read the speed and each 1× vector from recordings."""
    from balancer.cli import show
    from balancer.cli.terminal import Terminal
    from balancer.jobs.views import ReadingView
    from balancer.signal import SignalOptions, analyze_in_detail
    from balancer.vectors import Convention
    from daq.files import read_recording

    terminal, convention = Terminal(shared.json), Convention(phase=phase)
    failed = False
    for path in files:
        try:
            recording = read_recording(path, rate)
            analysis = analyze_in_detail(recording, SignalOptions(tach, listed(channels), edge, marks))
        except InputError as error:
            named = error if str(path) in str(error) else InputError(f"{path}: {error}", error.code)
            terminal.error(named, file=str(path))
            failed = True
            continue
        view = ReadingView.of(analysis.reading, convention)
        if not shared.json:
            terminal.say(str(path), "underline")
        terminal.result({"file": str(path), **dict(view)}, partial(show.reading, terminal, view))
    raise typer.Exit(2 if failed else 0)


def measure(
    rig: _Rig = None,
    port: Port = None,
    protocol: _Protocol = None,
    baud: _Baud = None,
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
    from balancer.cli.adhoc import open_adhoc_station, write_file
    from balancer.cli.terminal import Terminal
    from balancer.jobs.capture import Goal
    from balancer.jobs.views import ReadingView
    from balancer.signal import analyze
    from daq.files import native

    if save and (save.suffix.lower() != ".npz" or not save.parent.is_dir()):
        raise InputError(f"--save {save}: give a name that ends in .npz, in a folder that exists.")
    terminal = Terminal(shared.json)
    with open_adhoc_station(terminal, rig, rotor, seed or 0, port=port, protocol=protocol, baud=baud) as station:
        settings = station.rig
        goal = Goal(seconds or settings.capture.shortest_s, seconds or settings.capture.longest_s, wait)
        recording = station.measure(settings.signal.options, goal)
    if save:
        write_file(save, native.to_bytes(recording))
    view = ReadingView.of(analyze(recording, settings.signal.options), settings.display.convention)
    terminal.result({**dict(view), "simulated": recording.simulated}, lambda: show.reading(terminal, view))
