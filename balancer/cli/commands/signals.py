"""Commands that turn a signal into a reading."""

import math
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path
from typing import Annotated, Literal

import typer

from balancer.cli.options import (
    Channels,
    Db,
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
from balancer.cli.plot_option import Plot, PlotFile, image_paths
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
    plot: Plot = False,
    plot_file: PlotFile = None,
    json: Json = False,
) -> None:
    """Read the speed and each 1× vector from recordings."""
    from balancer.cli import show
    from balancer.cli.sweep import analyze_or_refer
    from balancer.cli.terminal import Terminal
    from balancer.jobs.views import ReadingView
    from balancer.reading import Notice
    from balancer.signal import SignalOptions
    from balancer.vectors import Convention
    from daq.files import read_recording

    terminal, convention = Terminal(shared.json), Convention(phase=phase)
    failed = False
    for path, image in zip(files, image_paths(files, plot, plot_file, ".png"), strict=True):
        try:
            recording = read_recording(path, rate)
            analysis = analyze_or_refer(recording, SignalOptions(tach, listed(channels), edge, marks), path)
        except InputError as error:
            named = error if str(path) in str(error) else InputError(f"{path}: {error}", error.code)
            terminal.error(named, file=str(path))
            failed = True
            continue
        view = ReadingView.of(analysis.reading, convention)
        if not shared.json:
            terminal.say(str(path), "underline")
        document = {"file": str(path), **dict(view)}
        if image:
            from balancer.cli.plots import save_reading

            try:
                save_reading(image, path.name, recording, analysis, convention)
                document["plot"] = str(image)
            except InputError as error:  # the reading is still worth having
                view.warnings.append(Notice("plot_not_saved", f"{error} Name another place: --plot out.png"))
                failed = True
        terminal.result(document, partial(show.reading, terminal, view))
        if "plot" in document:
            terminal.say(f"Saved {image}")
    raise typer.Exit(2 if failed else 0)


def bode(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A recording of a run-up or coast-down.")],
    tach: Tach = None,
    channels: Channels = None,
    rate: Rate = None,
    edge: Edge = None,
    marks: Marks = 1,
    phase: Phase = "lag",
    plot: Plot = False,
    plot_file: PlotFile = None,
    json: Json = False,
) -> None:
    """Find the resonances in a run-up or coast-down, and a good speed for balancing."""
    from balancer.cli import sweep
    from balancer.cli.terminal import Terminal
    from balancer.signal import SignalOptions
    from balancer.signal.bode import bode as find
    from balancer.vectors import Convention
    from daq.files import read_recording

    terminal, convention = Terminal(shared.json), Convention(phase=phase)
    (image,) = image_paths([file], plot, plot_file, ".bode.png")
    recording = read_recording(file, rate)
    found = find(recording, SignalOptions(tach, listed(channels), edge, marks))
    document = {"file": str(file), **sweep.document(found, convention), "simulated": recording.simulated}
    if image:
        from balancer.cli.plots import save_bode

        save_bode(image, file.name, found, recording.simulated, convention)
        document["plot"] = str(image)
    terminal.result(document, partial(sweep.show, terminal, found))
    if image:
        terminal.say(f"Saved {image}")


def monitor(
    rig: _Rig = None,
    port: Port = None,
    protocol: _Protocol = None,
    baud: _Baud = None,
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
        from balancer.jobs.status import Heartbeat
        from balancer.jobs.store import StoreError

        terminal = Terminal(shared.json)
        station = stack.enter_context(
            open_adhoc_station(terminal, rig, rotor, seed or 0, port=port, protocol=protocol, baud=baud)
        )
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
    from balancer.cli.sweep import analyze_or_refer
    from balancer.cli.terminal import Terminal
    from balancer.jobs.capture import Goal
    from balancer.jobs.views import ReadingView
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
    analysis = analyze_or_refer(recording, settings.signal.options, save)
    view = ReadingView.of(analysis.reading, settings.display.convention)
    terminal.result({**dict(view), "simulated": recording.simulated}, lambda: show.reading(terminal, view))
