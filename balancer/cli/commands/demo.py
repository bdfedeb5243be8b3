"""`balancer demo`."""

import typer

from balancer.cli.options import EXIT_STATUS, Db, Json, RigName, RotorName, Seed, shared
from daq.errors import InputError


def demo(
    seed: Seed = None, rig: RigName = "sim-hard", rotor: RotorName = "fan", db: Db = None, json: Json = False
) -> None:
    """Watch a whole job on the simulator."""
    from balancer.cli import demo
    from balancer.cli.opening import open_store
    from balancer.cli.operator import AtTerminal
    from balancer.cli.terminal import Terminal
    from balancer.station.session import Session
    from balancer.station.simulation import Setup, draw_seed

    terminal, setup = Terminal(shared.json), Setup.load(rig, rotor)
    if len(setup.rotor.plane) != 2:
        raise InputError(f"The demo needs two planes. Try: balancer balance --rig {rig} --rotor {rotor} --yes")
    with open_store() as store:
        job = Session(AtTerminal(terminal, unattended=True), store, "sim://").balance(setup, draw_seed(seed))
    comparison = demo.compare(setup, job)
    terminal.result(comparison, lambda: demo.show(terminal, comparison))
    raise typer.Exit(EXIT_STATUS[job.view.verdict])
