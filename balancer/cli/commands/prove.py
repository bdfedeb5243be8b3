"""`balancer prove`."""

from typing import Annotated, Literal

import typer

from balancer.cli.commands.calibrations import _run
from balancer.cli.options import Db, Json, Operator, Port, RigName, RotorName, Seed, Yes


def prove(
    rig: RigName,
    rotor: RotorName = "test-rotor",
    test: Annotated[
        Literal["all", "machine", "api"],
        typer.Option(help="machine: Umar and URR. api: the residual of a rotor as it stands."),
    ] = "all",
    calibration: Annotated[int | None, typer.Option(min=1, help="By default the newest that fits.")] = None,
    operator: Operator = None,
    port: Port = None,
    yes: Yes = False,
    seed: Seed = 0,
    db: Db = None,
    json: Json = False,
) -> None:
    """Test that a rig reads right, or check a rotor's residual."""
    from balancer.cli import routines

    _run(
        lambda session, setup: routines.run_proof(session, setup, seed or 0, test, calibration),
        rig,
        rotor,
        port,
        yes,
        operator,
    )
