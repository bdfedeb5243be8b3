"""`balancer stats`."""

from pathlib import Path
from typing import Annotated

import typer

from balancer.cli import filters
from balancer.cli.options import Db, Json, shared


def stats(
    context: typer.Context,
    plot: Annotated[
        Path | None, typer.Option(metavar="IMAGE", help="Save the control chart: .png, .svg, .pdf or .jpg.")
    ] = None,
    rotor: filters.Rotor = None,
    serial: filters.Serial = None,
    search: filters.Search = None,
    rig: filters.Rig = None,
    verdict: filters.Verdict = None,
    since: filters.Since = None,
    until: filters.Until = None,
    simulated: filters.Simulated = None,
    db: Db = None,
    json: Json = False,
) -> None:
    """Yield, cycle time and signs of a fault upstream, by rotor type. Real jobs only, unless --simulated."""
    from balancer.cli import show
    from balancer.cli.opening import open_store
    from balancer.cli.plot_option import image_paths
    from balancer.cli.terminal import Terminal

    terminal, which = Terminal(shared.json), filters.chosen(context)
    image_paths([], False, plot, "")  # refuses a bad name before the work
    with open_store() as store:
        found = store.statistics(which)
    if plot:
        from balancer.reports.control_chart import save_control_chart

        save_control_chart(plot, found)
    terminal.result(found, lambda: show.statistics(terminal, found))
    if plot:
        terminal.say(f"Saved {plot}")
