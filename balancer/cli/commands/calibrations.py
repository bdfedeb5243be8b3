"""`balancer calibrations`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from balancer.cli.options import Db, Json, Limit, shared
from daq.errors import InputError

if TYPE_CHECKING:
    from balancer.calibration.records import Record

_MAX_IMPORT_BYTES = 4 << 20
_Number = Annotated[int, typer.Argument(help="The record's number.")]


calibrations = typer.Typer(
    name="calibrations", help="List, export and import calibrations.", invoke_without_command=True
)


@calibrations.callback()
def _list_by_default(context: typer.Context, db: Db = None, json: Json = False) -> None:
    if context.invoked_subcommand is None:
        list_calibrations()


@calibrations.command("list")
def list_calibrations(
    kind: Annotated[Literal["machine", "rotor", "tooling", "proof"] | None, typer.Option(help="Only these.")] = None,
    limit: Limit = 20,
    db: Db = None,
    json: Json = False,
) -> None:
    """List calibrations, stored coefficients, tooling and proofs."""
    from balancer.cli.opening import open_store
    from balancer.cli.show_records import list_records
    from balancer.cli.terminal import Terminal

    terminal = Terminal(shared.json)
    with open_store() as store:
        found = store.calibrations.newest(limit, kind=kind)
    terminal.results(found, lambda: list_records(terminal, found), "There are no calibrations yet.")


def _show(record: "Record") -> None:
    from balancer.cli.show_records import show_record
    from balancer.cli.terminal import Terminal

    terminal = Terminal(shared.json)
    terminal.result(record, lambda: show_record(terminal, record))


@calibrations.command()
def show(number: _Number, db: Db = None, json: Json = False) -> None:
    """Show one."""
    from balancer.cli.opening import open_store

    with open_store() as store:
        _show(store.calibrations.get(number))


@calibrations.command()
def export(
    number: _Number, file: Annotated[Path, typer.Argument(help="A JSON file.")], db: Db = None, json: Json = False
) -> None:
    """Write one to a file."""
    from balancer.cli.opening import open_store
    from balancer.reports.saving import write_file

    with open_store() as store:
        record = store.calibrations.get(number)
    write_file(file, record.model_dump_json(indent=2).encode())
    _show(record)


@calibrations.command("import")
def import_(file: Annotated[Path, typer.Argument(help="From `export`.")], db: Db = None, json: Json = False) -> None:
    """Add one from a file, under a new number."""
    from pydantic import ValidationError

    from balancer.calibration.records import RECORD
    from balancer.cli.opening import open_store
    from daq.files.text import read_text

    try:
        record = RECORD.validate_json(read_text(file, _MAX_IMPORT_BYTES))
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"][1:]))
        raise InputError(f"{file} is not a calibration that this version can read. {place} {first['msg']}.") from None
    with open_store() as store:
        _show(store.calibrations.add(record))


@calibrations.command()
def retire(number: _Number, db: Db = None, json: Json = False) -> None:
    """Stop using one. It stays on record."""
    from balancer.cli.opening import open_store

    with open_store() as store:
        store.calibrations.retire(number, "by the operator")
        _show(store.calibrations.get(number))
