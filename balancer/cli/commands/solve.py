"""`balancer solve`."""

import re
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

_LEAST_RADIUS_MM = 9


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
    from balancer.settings.files import Document
    from balancer.signal import SignalOptions
    from balancer.units import UNITS
    from balancer.worksheet.requests import TableQuestion
    from balancer.worksheet.tables import RecordingOptions

    terminal, shown = Terminal(shared.json), UNITS[units]
    options = {
        **{"angles": angles, "phase": phase, "method": method, "units": units, "drop_planes": drop_plane or []},
        "sensor_weights": [] if sensor_weights is None else numbers("--sensor-weights", sensor_weights, least=0),
        "precision_percent": precision,
        "repeatability_percent": repeatability,
        "speed_exponent": speed_exponent,
        "speed_window_percent": speed_window,
    }
    question = Document("The options", options).as_model(TableQuestion)
    runs = question.read(table, RecordingOptions(SignalOptions(tach, listed(channels), edge, marks), rate, time_unit))
    question.radius_mm = _per_plane("--radius", radius or [], runs.planes, shown.length.size, _LEAST_RADIUS_MM)
    question.max_mass_g = _per_plane("--max-mass", max_mass or [], runs.planes, shown.mass.size, 0)
    view = question.solved(runs)
    terminal.result(view, lambda: show.solution(terminal, view, shown))


def _per_plane(flag: str, texts: list[str], planes: int, unit: float, least: float) -> list[float]:
    """A comma is a decimal point, unless it may as well mark thousands, or part two planes' values above `least`."""
    for text in texts:
        parts = text.split(",")
        as_list = len(texts) < planes and all(re.fullmatch(r"[1-9][\d.]*|0\.\d+", part.strip()) for part in parts)
        if len(parts) > 1 and (
            re.fullmatch(r"[1-9]\d{0,2},\d{3}", text) or (as_list and unit * min(numbers(flag, text)) > least)
        ):
            each = " ".join(f"{flag} {part.strip()}" for part in parts)
            raise InputError(
                f"{flag} {text} can be read in more than one way. Write one number with a decimal point and no "
                f"comma, or give it once for each plane: {each}"
            )
    return [unit * numbers(flag, text.replace(",", "."))[0] for text in texts]
