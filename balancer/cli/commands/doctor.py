"""`balancer doctor`."""

from typing import Annotated

import typer

from balancer.cli.options import Json, shared


def doctor(
    port: Annotated[str | None, typer.Option(help="By default the rig's, or the only USB serial port.")] = None,
    baud: Annotated[int | None, typer.Option(min=1, max=100_000_000, help="The baud rate to try first.")] = None,
    rig: Annotated[str | None, typer.Option("--rig", help="A rig whose settings to check.")] = None,
    start: Annotated[
        str, typer.Option(metavar="TEXT", help="The command that a sketch waits for. A line end is added.")
    ] = "",
    name: Annotated[str | None, typer.Option(help="What to call the rig file. By default my-rig.")] = None,
    json: Json = False,
) -> None:
    """Listen to a port, check its signals and save a rig file to start from."""
    from balancer.cli.doctor import examine, saved, show
    from balancer.cli.terminal import Terminal
    from balancer.settings.writing import path_for

    terminal = Terminal(shared.json)
    path_for("rig", name or "my-rig")  # refuses a bad name before the work
    findings = saved(examine(terminal, rig, port, baud, start and f"{start}\n"), rig, name)
    terminal.result(findings, lambda: show(terminal, findings))
