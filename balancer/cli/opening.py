"""Opens the store and a session at the terminal, as the options say."""

import getpass
import os
import sys
from contextlib import suppress
from pathlib import Path

from balancer.cli.options import shared
from balancer.cli.terminal import Back, Terminal
from balancer.procedure.records import label, typed_label
from balancer.reading import Notice
from balancer.store import Store, StoreError, engines
from daq.errors import InputError


def store_url() -> str | None:
    return shared.db or os.environ.get("BALANCER_DB")


def open_store(*, for_work: bool = False) -> Store:
    """With what waits on local disk stored first, if it can be. Work on rotors goes on even if the store is away."""
    is_new = bool(shared.db) and isinstance(place := engines.locate(shared.db), Path) and not place.exists()
    store, on_stderr = Store(store_url(), even_if_away=for_work), Terminal(as_json=True)
    store.spool.warn = lambda notice: on_stderr.warn([notice])
    if is_new and not for_work:
        on_stderr.warn([Notice("store_new", f"There was no store {store.database.name}, so an empty one was made.")])
    try:
        if not for_work:  # which catches up as it goes
            store.spool.catch_up()
    except StoreError as error:
        store.spool.warn(Notice("kept_locally", f"{error} Earlier work is still kept on this computer, and not shown."))
    return store


def operator_name(terminal: Terminal, given: str | None, ask: bool) -> str | None:
    """As given, or else as asked for at a keyboard, or else the login name."""
    if name := label(given):
        return name
    with suppress(OSError, KeyError):
        name = label(getpass.getuser())
    while ask and sys.stdin.isatty():
        with suppress(Back):
            return terminal.ask("Your name", name or "none", typed_label)
    return name


def refuse_change(flag: str, given: object, begun_with: object) -> None:
    if given is not None and given != begun_with:
        raise InputError(
            f"--resume carries on just as the work was begun, so it cannot obey {flag}. Leave one out.", "option_unused"
        )
