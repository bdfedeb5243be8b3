"""`balancer new`."""

from functools import partial
from typing import Annotated

import typer

from balancer.cli.options import Json, shared

new = typer.Typer(name="new", help="Describe a new type of rotor, by answering questions.", no_args_is_help=True)

_REMARKS = {
    "bearing_span_mm": "every length is in mm, and runs from bearing A towards B",
    "cg_mm": "the centre of mass",
    "service_rpm": "sets the tolerance",
    "balancing_rpm": "on the machine",
    "grade": "after ISO 21940-11",
}


@new.command()
def rotor(
    name: Annotated[str | None, typer.Argument(help="What to call it. By default it is asked for.")] = None,
    json: Json = False,
) -> None:
    """Ask for its dimensions, speeds and grade, and save its file."""
    from balancer.cli.operator import AtTerminal
    from balancer.cli.terminal import Terminal, as_word
    from balancer.procedure.new_rotor import describe_rotor
    from balancer.settings.writing import as_toml, save_new, unused_name
    from balancer.station.engine import Engine
    from balancer.station.front_end import Quit

    terminal, check = Terminal(shared.json), partial(unused_name, "rotor")
    try:
        content = Engine(AtTerminal(terminal)).run(describe_rotor(check, name and check(name)))
    except Quit:
        terminal.say("Nothing was saved.")
        raise
    path = save_new("rotor", content.pop("name"), as_toml(content, _REMARKS))
    terminal.say(f"Saved {path}\nTo practise: balancer balance --rig sim-shop --rotor {as_word(path.stem)}", "bold")
    terminal.result({"name": path.stem, "file": str(path)})
