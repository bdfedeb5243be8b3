"""`balancer calibrate`."""

from typing import Annotated

import typer

from balancer.cli.commands.calibrations import _run
from balancer.cli.options import Db, Json, Operator, Port, RigName, RotorName, Seed, Yes, numbers


def calibrate(
    rig: RigName,
    rotor: RotorName = "test-rotor",
    speeds: Annotated[str | None, typer.Option(metavar="RPM,RPM,...", help="By default the rotor's own.")] = None,
    operator: Operator = None,
    port: Port = None,
    yes: Yes = False,
    seed: Seed = 0,
    db: Db = None,
    json: Json = False,
) -> None:
    """Calibrate a hard-bearing rig, so that any rotor needs no trials."""
    from balancer.cli import routines

    speeds_rpm = numbers("--speeds", speeds) if speeds else ()
    _run(
        lambda session, setup: routines.calibrate(session, setup, seed or 0, speeds_rpm),
        rig,
        rotor,
        port,
        yes,
        operator,
    )
