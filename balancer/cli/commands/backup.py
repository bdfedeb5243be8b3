"""`balancer backup`."""

from pathlib import Path
from typing import Annotated

import typer

from balancer.cli.options import Db, Json, shared


def backup(
    file: Annotated[Path, typer.Argument(help="The copy to write.")],
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the file if it exists.")] = False,
    db: Db = None,
    json: Json = False,
) -> None:
    """Copy a SQLite store, even while it is in use."""
    from balancer.cli.opening import open_store, store_url
    from balancer.cli.terminal import Terminal
    from balancer.store.backup import back_up, source_file

    terminal, source = Terminal(shared.json), source_file(store_url())
    with open_store() as store:
        count = back_up(store, file, overwrite=overwrite)
    message = f"Copied {source}, with its {count} job(s), to {file}."
    terminal.result({"file": str(file), "jobs": count}, lambda: terminal.say(message))
