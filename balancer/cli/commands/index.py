"""`balancer index`."""

from typing import Annotated

import typer

from balancer.cli.commands.calibrations import _run
from balancer.cli.options import Db, Json, Operator, Port, RigName, RotorName, Seed, Yes, finite


def index(
    rig: RigName,
    rotor: RotorName,
    turn: Annotated[
        float, typer.Option(metavar="DEGREES", min=30, max=330, callback=finite, help="How far the rotor is turned.")
    ] = 180,
    operator: Operator = None,
    port: Port = None,
    yes: Yes = False,
    seed: Seed = 0,
    db: Db = None,
    json: Json = False,
) -> None:
    """Find the arbor's own error, so that jobs leave it out."""
    from balancer.calibration.records import Record
    from balancer.cli import routines
    from balancer.cli.session import Session
    from balancer.station.simulation import Setup

    def run(session: "Session", setup: "Setup") -> "Record":
        return routines.index(session, setup, seed or 0, setup.rig.display.convention.angle_deg(turn))

    _run(run, rig, rotor, port, yes, operator)
