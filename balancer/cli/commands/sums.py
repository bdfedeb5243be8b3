"""Commands that calculate from numbers alone."""

from pathlib import Path
from typing import Annotated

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
    finite,
    listed,
    positive,
    shared,
)


def solve(
    table: Annotated[Path, typer.Argument(help="A readings table: a row per run.")],
    angles: Angles = "against-rotation",
    phase: Phase = "lag",
    precision: Annotated[
        float, typer.Option(metavar="PERCENT", callback=positive, help="How sure typed readings are (95%).")
    ] = 3,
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
    edge: Edge = None,
    marks: Marks = 1,
    json: Json = False,
) -> None:
    """Work out corrections from a table of runs."""
    from balancer.cli import show
    from balancer.cli.terminal import Terminal
    from balancer.jobs.notebook import NotebookOptions, solve_notebook
    from balancer.jobs.tables import read_table
    from balancer.jobs.views import SolutionView
    from balancer.signal import SignalOptions
    from balancer.solve import SolveOptions
    from balancer.vectors import Convention

    terminal, convention = Terminal(shared.json), Convention(angles, phase)
    read = read_table(table, convention, precision / 100, SignalOptions(tach, listed(channels), edge, marks), rate)
    options = NotebookOptions(SolveOptions(read.radii_mm), speed_exponent, speed_window / 100)
    view = SolutionView.of(solve_notebook(read.runs, options), convention)
    if not read.has_radii:
        for correction in (*view.corrections, *view.trim):
            correction.radius_mm = None
    terminal.result(view, lambda: show.solution(terminal, view))
