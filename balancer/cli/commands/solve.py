"""`balancer solve`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from balancer.cli.options import (
    Angles,
    Channels,
    Edge,
    Json,
    Marks,
    Phase,
    Rate,
    Tach,
    TimeUnit,
    UnitSystem,
    finite,
    listed,
    numbers,
    positive,
    shared,
)
from daq.errors import InputError


def solve(
    table: Annotated[Path, typer.Argument(help="A readings table: a row per run.")],
    angles: Angles = "against-rotation",
    phase: Phase = "lag",
    method: Annotated[
        Literal["least-squares", "min-max"], typer.Option(help="Least total residual, or least worst one.")
    ] = "least-squares",
    max_mass: Annotated[
        list[str] | None, typer.Option(metavar="G", help="The most in any plane. Or give it once for each plane.")
    ] = None,
    radius: Annotated[
        list[str] | None, typer.Option(metavar="MM", help="Where the correction goes. Or give it once for each plane.")
    ] = None,
    sensor_weights: Annotated[
        str | None, typer.Option(metavar="W1,W2,...", help="How much each sensor counts.")
    ] = None,
    drop_plane: Annotated[list[int] | None, typer.Option(metavar="N", help="Put no weight in this plane.")] = None,
    units: UnitSystem = "metric",
    precision: Annotated[
        float, typer.Option(metavar="PERCENT", callback=positive, help="How sure typed readings are (95%).")
    ] = 3,
    repeatability: Annotated[
        float | None,
        typer.Option(
            metavar="PERCENT",
            min=0,
            max=20,
            callback=finite,
            help="How much readings scatter from run to run, if you know. By default a cautious guess.",
        ),
    ] = None,
    speed_exponent: Annotated[
        float | None,
        typer.Option(
            min=0,
            max=4,
            callback=finite,
            help="Scale readings by this power of speed. By default 2 for recordings, 0 if typed.",
        ),
    ] = None,
    speed_window: Annotated[
        float,
        typer.Option(metavar="PERCENT", callback=positive, help="How far a run's speed may be from the first's."),
    ] = 3,
    tach: Tach = None,
    channels: Channels = None,
    rate: Rate = None,
    time_unit: TimeUnit = None,
    edge: Edge = None,
    marks: Marks = 1,
    json: Json = False,
) -> None:
    """Work out corrections from a table of runs."""
    from balancer.cli import show
    from balancer.cli.terminal import Terminal
    from balancer.signal import SignalOptions
    from balancer.solve import SolveOptions
    from balancer.units import UNITS
    from balancer.vectors import Convention
    from balancer.worksheet.solving import TableOptions, solve_table
    from balancer.worksheet.tables import read_table

    terminal, convention, shown = Terminal(shared.json), Convention(angles, phase), UNITS[units]
    signal = SignalOptions(tach, listed(channels), edge, marks)
    run_table = read_table(table, convention, precision / 100, signal, rate, shown, time_unit, opens_files=True)

    def per_plane(option: str, texts: list[str] | None, unit: float) -> tuple[float, ...] | None:
        given = [unit * numbers(option, text.replace(",", "."))[0] for text in texts or ()]
        return run_table.per_plane(option, given) if given else None

    if radius and not run_table.has_radii:
        raise InputError("--radius needs the trial weights' own radii: add columns radius_1, ... to the table.")
    solving = SolveOptions(
        radii_mm=per_plane("--radius", radius, shown.length.size),
        method=method,
        max_mass_g=per_plane("--max-mass", max_mass, shown.mass.size),
        sensor_weights=None if sensor_weights is None else numbers("--sensor-weights", sensor_weights, least=0),
        dropped_planes=tuple(drop_plane or ()),
        repeatability=None if repeatability is None else repeatability / 100,
    )
    view = solve_table(run_table, TableOptions(solving, convention, speed_exponent, speed_window / 100))
    terminal.result(view, lambda: show.solution(terminal, view, shown))
