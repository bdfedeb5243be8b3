"""`balancer prove`."""

from typing import Annotated, Literal

import typer

from balancer.cli.options import (
    AnyRig,
    Db,
    Json,
    Operator,
    Port,
    Resume,
    Seed,
    TestRotor,
    Yes,
)


def prove(
    rig: AnyRig = None,
    rotor: TestRotor = None,
    test: Annotated[
        Literal["all", "machine", "api"] | None,
        typer.Option(help="machine: Umar and URR. api: the residual of a rotor as it stands. By default all."),
    ] = None,
    calibration: Annotated[int | None, typer.Option(min=1, help="By default the newest that fits.")] = None,
    resume: Resume = False,
    operator: Operator = None,
    port: Port = None,
    yes: Yes = False,
    seed: Seed = None,
    db: Db = None,
    json: Json = False,
) -> None:
    """Test that a rig reads right, or check a rotor's residual."""
    from balancer.cli import routines

    routines.run("prove", rig, rotor, resume, port, yes, operator, seed=seed, tests=test, calibration_id=calibration)
