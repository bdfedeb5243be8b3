"""`balancer simulate`."""

from typing import Annotated, Literal

import typer

from balancer.cli.options import Json, RotorName, Seed, shared


def simulate(
    rig: Annotated[
        str | None, typer.Option("--rig", help="A rig's name or file. By default the protocol's example.")
    ] = None,
    protocol: Annotated[
        Literal["framed", "text", "dataq"] | None, typer.Option(help="What to speak. By default the rig's own.")
    ] = None,
    rotor: RotorName = "fan",
    seed: Seed = 0,
    tcp: Annotated[
        int | None,
        typer.Option(metavar="PORT", min=0, max=65535, help="Serve on this TCP port, not a pty. 0 picks one."),
    ] = None,
    real_time: Annotated[bool, typer.Option("--real-time", help="Send no faster than a real machine.")] = False,
    json: Json = False,
) -> None:
    """Be a simulated machine for another program."""
    import time

    from balancer.cli.terminal import Terminal
    from balancer.station.loading import load_rig, load_rotor
    from balancer.station.simulation import Setup
    from simulator.devices.instrument import Instrument, emulator_for
    from simulator.devices.serving import on_pty, on_tcp

    terminal = Terminal(shared.json)
    example: str = protocol if protocol and protocol != "framed" else "sim-hard"
    rig = rig or example
    setup = Setup(load_rig(rig), load_rotor(rotor))
    fits = protocol in (None, setup.rig.device.protocol)
    device = (setup.rig if fits else load_rig(example)).device
    instrument = Instrument(emulator_for(setup.bench(seed or 0), device), real_time=real_time)
    with on_pty(instrument) if tcp is None else on_tcp(instrument, tcp) as port:
        terminal.result({"port": port})
        terminal.say(f"Simulating {rotor} on {rig} at {port}")
        terminal.say(
            f"Try: balancer balance --rig {rig if fits else example} --rotor {rotor} --port {port}\nCtrl-C stops it."
        )
        while True:
            time.sleep(3600)
