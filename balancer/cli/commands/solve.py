"""`balancer solve`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal

import typer

from balancer.cli.options import (
    Angles,
    Channels,
    Edge,
    Json,
    Marks,
    PerTurn,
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
from balancer.cli.plot_option import PlotFile, image_paths


def solve(
    table: Annotated[Path, typer.Argument(help="A readings table: a row per run.")],
    angles: Angles = "against-rotation",
    phase: Phase = "lag",
    method: Annotated[
        Literal["least-squares", "min-max"], typer.Option(help="Least total residual, or least worst one.")
    ] = "least-squares",
    max_mass: Annotated[
        list[str] | None,
        typer.Option(metavar="MASS", help="The most in any plane, such as 80 or 3oz. Or give it once for each plane."),
    ] = None,
    radius: Annotated[
        list[str] | None,
        typer.Option(metavar="LENGTH", help="Where the correction goes, such as 250 or 10in. Or once for each plane."),
    ] = None,
    influence: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Known coefficients: what `solve --json` printed before.")
    ] = None,
    limit: Annotated[
        str | None, typer.Option(metavar="LEVEL", help="A vibration limit, such as '2.8 mm/s', to compare with.")
    ] = None,
    mode_limit: Annotated[
        float | None,
        typer.Option(
            metavar="UNBALANCE",
            callback=positive,
            help="With sweeps: the most residual unbalance in each mode, in g·mm (oz·in with --units imperial).",
        ),
    ] = None,
    remove: Annotated[bool, typer.Option("--remove", help="Give the corrections as metal to remove.")] = False,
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
    per_turn: PerTurn = None,
    edge: Edge = None,
    marks: Marks = 1,
    plot: Annotated[
        bool, typer.Option("--plot", help="With sweeps: save the curves, or as in --plot out.png.")
    ] = False,
    plot_file: PlotFile = None,
    json: Json = False,
) -> None:
    """Work out corrections from a table of runs."""
    from balancer.cli import show_solution
    from balancer.cli.per_plane import masses_g, radii_mm
    from balancer.cli.terminal import Terminal
    from balancer.settings.files import Document
    from balancer.signal import SignalOptions
    from balancer.units import UNITS
    from balancer.worksheet.known_influence import KnownInfluence, read_influence
    from balancer.worksheet.solve_requests import TableQuestion
    from balancer.worksheet.solving import refuse_unused
    from balancer.worksheet.tables import RecordingOptions

    terminal, usual = Terminal(shared.json), UNITS[units]
    (image,) = image_paths([table], plot, plot_file, ".curves.png")
    options = {
        **{"angles": angles, "phase": phase, "method": method, "units": units, "drop_planes": drop_plane or []},
        "sensor_weights": [] if sensor_weights is None else numbers("--sensor-weights", sensor_weights, least=0),
        "precision_percent": precision,
        "repeatability_percent": repeatability,
        "speed_exponent": speed_exponent,
        "speed_window_percent": speed_window,
        **{"limit": limit, "remove": remove},
    }
    question = Document("The options", options).as_model(TableQuestion)
    runs = question.read(
        table,
        RecordingOptions(SignalOptions(tach, listed(channels), edge, marks), rate, time_unit, per_turn),
        needs_weights=not influence,
    )
    if not any(run.reading.sweep for run in runs.runs) or influence:
        refuse_unused("sweeps with trial runs", {"plot": image})
    if runs.how_read and not terminal.as_json:  # before any refusal, which it may explain
        show_solution.how_read(terminal, runs.how_read)
    known = read_influence(influence) if influence else []
    planes = runs.planes
    if known:
        coefficients = KnownInfluence.of(known)
        runs, planes = coefficients.lending_units(runs), len(coefficients.radii_mm)
    radii = radii_mm(radius or [], planes, usual.length, runs.length_unit)
    masses = masses_g(max_mass or [], planes, usual.mass, runs.mass_unit)
    question.radius_mm, question.max_mass_g = radii.metric, masses.metric
    runs = replace(runs, warnings=(*runs.warnings, *radii.warnings, *masses.warnings))
    view = question.solved(runs, known, mode_limit and mode_limit * usual.unbalance.size)
    if image and view.curves:
        from balancer.reports.curve_plots import save_curves

        save_curves(image, table.name, view.curves, view.warnings)
    shown = usual.with_typed(runs.mass_unit, radii.unit or runs.length_unit)
    terminal.result(view, lambda: show_solution.solution(terminal, view, shown, runs.clock))
    if image:
        terminal.say(f"Saved {image}")
