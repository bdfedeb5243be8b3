"""`balancer jobs`."""

from pathlib import Path
from typing import Annotated

import typer

from balancer.cli import filters
from balancer.cli.options import Db, JobNumber, Json, Limit, shared

jobs = typer.Typer(name="jobs", help="List the stored jobs, show one, or export them.", invoke_without_command=True)


@jobs.callback()
@jobs.command("list")
def list_jobs(
    context: typer.Context,
    limit: Limit = 20,
    rotor: filters.Rotor = None,
    serial: filters.Serial = None,
    rig: filters.Rig = None,
    verdict: filters.Verdict = None,
    since: filters.Since = None,
    until: filters.Until = None,
    simulated: filters.Simulated = None,
    db: Db = None,
    json: Json = False,
) -> None:
    """List the newest jobs."""
    if context.invoked_subcommand:
        return
    from balancer.cli import show
    from balancer.cli.session import open_store
    from balancer.cli.terminal import Terminal

    terminal, which = Terminal(shared.json), filters.chosen(context)
    with open_store() as store:
        found = store.jobs(which, limit)
    if_none = "No job matches." if list(which.conditions()) else "There are no jobs yet."
    terminal.results(found, lambda: show.job_list(terminal, found), if_none)


@jobs.command("show")
def show_job(job: JobNumber, db: Db = None, json: Json = False) -> None:
    """Show a job with all its runs."""
    from balancer.cli import show
    from balancer.cli.session import open_store
    from balancer.cli.terminal import Terminal

    terminal = Terminal(shared.json)
    with open_store() as store:
        view = store.job(job)
    terminal.result(view, lambda: show.job(terminal, view))


@jobs.command()
def export(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(help="A name that ends in .csv or .xlsx.")],
    decimal_comma: Annotated[
        bool, typer.Option("--decimal-comma", help="CSV for an Excel that writes 1,5: semicolons between columns.")
    ] = False,
    rotor: filters.Rotor = None,
    serial: filters.Serial = None,
    rig: filters.Rig = None,
    verdict: filters.Verdict = None,
    since: filters.Since = None,
    until: filters.Until = None,
    simulated: filters.Simulated = None,
    db: Db = None,
    json: Json = False,
) -> None:
    """Write a spreadsheet with a row for each job."""
    from balancer.cli.session import open_store
    from balancer.cli.terminal import Terminal
    from balancer.reports import export
    from balancer.reports.saving import check_name, write_file

    terminal, which = Terminal(shared.json), filters.chosen(context)
    check_name(file, ".csv", ".xlsx")
    with open_store() as store:
        table = export.job_table(store.all_jobs(which))
    write_file(file, export.to_xlsx(table) if file.suffix.lower() == ".xlsx" else export.to_csv(table, decimal_comma))
    said = f"Wrote {len(table)} job{'' if len(table) == 1 else 's'} to {file}"
    terminal.result({"file": str(file), "jobs": len(table)}, lambda: terminal.say(said))
