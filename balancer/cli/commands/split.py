"""`balancer split`."""

from typing import Annotated, Literal

import typer

from balancer.cli.options import Angles, Json, shared


def split(
    weight: Annotated[str, typer.Argument(metavar="MASS@ANGLE", help="The weight wanted, such as 15@40.")],
    holes: Annotated[
        str, typer.Option(metavar="N|A1,A2,...", help="How many even holes, the first at 0°; or each one's angle.")
    ],
    stock: Annotated[
        str | None, typer.Option(metavar="G1,G2,...", help="The sizes at hand, one weight a hole. By default any mass.")
    ] = None,
    max_weights: Annotated[int | None, typer.Option(metavar="K", min=1, help="Use no more weights than this.")] = None,
    max_mass: Annotated[
        str | None, typer.Option(metavar="G|G1,G2,...", help="The most that a hole may carry, or each hole's limit.")
    ] = None,
    blocked: Annotated[
        str | None, typer.Option(metavar="N1,N2,...", help="Holes that cannot be used, numbered from 1.")
    ] = None,
    good_enough: Annotated[
        str, typer.Option(metavar="G", help="Use fewer weights if they miss by no more than this.")
    ] = "0",
    angles: Angles = "against-rotation",
    units: Annotated[
        Literal["metric", "imperial"], typer.Option(help="Grams or ounces, typed and shown. JSON is always in grams.")
    ] = "metric",
    json: Json = False,
) -> None:
    """Split a weight among fixed holes or blades, from stock sizes if you like."""
    from balancer.cli import show
    from balancer.cli.terminal import Terminal
    from balancer.units import UNITS
    from balancer.worksheet import splitting

    terminal, unit = Terminal(shared.json), UNITS[units].mass
    request = splitting.Request.parse(weight, holes, stock, max_mass, blocked, good_enough, unit)
    view = request.solve(max_weights, angles, unit)
    terminal.result(view, lambda: show.split(terminal, view, unit))
