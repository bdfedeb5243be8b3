"""`balancer calibrate`."""

from typing import Annotated

import typer

from balancer.cli.options import AnyRig, Db, Json, Operator, Port, Resume, Seed, TestRotor, Yes, numbers


def calibrate(
    rig: AnyRig = None,
    rotor: TestRotor = None,
    speeds: Annotated[str | None, typer.Option(metavar="RPM,RPM,...", help="By default the rotor's own.")] = None,
    resume: Resume = False,
    operator: Operator = None,
    port: Port = None,
    yes: Yes = False,
    seed: Seed = None,
    db: Db = None,
    json: Json = False,
) -> None:
    """Calibrate a hard-bearing rig, so that any rotor needs no trials."""
    from balancer.cli import routines

    speeds_rpm = numbers("--speeds", speeds) if speeds else None
    routines.run("calibrate", rig, rotor, resume, port, yes, operator, seed=seed, speeds_rpm=speeds_rpm)
