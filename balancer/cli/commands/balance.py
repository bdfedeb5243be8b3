"""`balancer balance`."""

from collections.abc import Iterable
from typing import Annotated, Any

import typer

from balancer.cli.options import Db, Json, Operator, Port, Seed, Yes, shared
from daq.errors import InputError


def balance(
    rig: Annotated[str | None, typer.Option(help="A rig's name or file.")] = None,
    rotor: Annotated[str | None, typer.Option(help="A rotor's name or file.")] = None,
    serial: Annotated[str | None, typer.Option(help="The rotor's serial number.")] = None,
    operator: Operator = None,
    resume: Annotated[bool, typer.Option("--resume", help="Carry on with the newest open job.")] = False,
    calibration: Annotated[
        str, typer.Option(metavar="NUMBER|newest|none", help="What stands in for trial runs. none: make trials.")
    ] = "newest",
    count: Annotated[int | None, typer.Option(min=1, help="Stop after so many rotors.")] = None,
    port: Port = None,
    yes: Yes = False,
    seed: Seed = None,
    db: Db = None,
    json: Json = False,
) -> None:
    """Balance a rotor step by step, then the next."""
    from balancer.cli.dialogue import EXIT_STATUS
    from balancer.cli.session import Session, draw_seed, label, open_store, operator_name
    from balancer.cli.terminal import Terminal
    from balancer.station.job import Job
    from balancer.station.loading import load_rig, load_rotor
    from balancer.station.simulation import Setup

    terminal = Terminal(shared.json, unattended=yes)
    if not resume and not (rig and rotor):
        raise InputError("Give --rig and --rotor, or --resume. To practise: --rig sim-shop --rotor fan.")
    wanted: Any = int(calibration) if calibration.isdecimal() and len(calibration) < 10 else calibration
    if not wanted or not (isinstance(wanted, int) or wanted in ("newest", "none")):
        raise InputError("--calibration takes a calibration's number, newest or none.")
    verdicts = []
    with open_store() as store:
        if rig and rotor and not resume:
            setup = Setup(load_rig(rig), load_rotor(rotor))
            session = Session(terminal, store, port, operator_name(terminal, operator), wanted)
            series: Iterable[Job] = session.series(setup, draw_seed(seed), label(serial), count)
        else:
            series = [Session(terminal, store, port, calibration=wanted).resume(rig, rotor, label(serial))]
        for job in series:
            terminal.result(job.view)
            verdicts.append(job.view.verdict)
    raise typer.Exit(EXIT_STATUS["fail"] if "fail" in verdicts else max(EXIT_STATUS[v] for v in verdicts))
