"""`balancer index`."""

from typing import Annotated

import typer

from balancer.cli.options import AnyRig, AnyRotor, Db, Json, Operator, Port, Resume, Seed, Yes, finite


def index(
    rig: AnyRig = None,
    rotor: AnyRotor = None,
    turn: Annotated[
        float | None,
        typer.Option(
            metavar="DEGREES", min=30, max=330, callback=finite, help="How far the rotor is turned. By default 180."
        ),
    ] = None,
    resume: Resume = False,
    operator: Operator = None,
    port: Port = None,
    yes: Yes = False,
    seed: Seed = None,
    db: Db = None,
    json: Json = False,
) -> None:
    """Find the arbor's own error, so that jobs leave it out."""
    from balancer.cli import routines

    routines.run("index", rig, rotor, resume, port, yes, operator, seed=seed, turn_deg=turn)
