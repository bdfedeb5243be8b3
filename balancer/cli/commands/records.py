"""Commands that read the stored jobs."""

from pathlib import Path
from typing import Annotated

import typer

from balancer.cli import filters
from balancer.cli.options import Db, Json, shared
from daq.errors import InputError

jobs = typer.Typer(name="jobs", help="List the stored jobs, show one, or export them.", invoke_without_command=True)
_Limit = Annotated[int, typer.Option(min=1, max=1_000_000, help="How many, newest first.")]
_Job = Annotated[int, typer.Argument(help="The job's number.")]


@jobs.callback()
@jobs.command("list")
def list_jobs(
    context: typer.Context,
    limit: _Limit = 20,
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
def show_job(job: _Job, db: Db = None, json: Json = False) -> None:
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
    from balancer.reports.saving import write_file

    terminal, which = Terminal(shared.json), filters.chosen(context)
    _check_name(file, ".csv", ".xlsx")
    with open_store() as store:
        table = export.job_table(store.all_jobs(which))
    write_file(file, export.to_xlsx(table) if file.suffix.lower() == ".xlsx" else export.to_csv(table, decimal_comma))
    said = f"Wrote {len(table)} job{'' if len(table) == 1 else 's'} to {file}"
    terminal.result({"file": str(file), "jobs": len(table)}, lambda: terminal.say(said))


def report(
    job: _Job,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="If not job-NUMBER.html in this folder.")] = None,
    db: Db = None,
    json: Json = False,
) -> None:
    """Write a job's certificate, to print from a browser."""
    from balancer.cli import show
    from balancer.cli.session import open_store
    from balancer.cli.terminal import Terminal
    from balancer.reports.certificate import certificate_html
    from balancer.reports.saving import write_file

    terminal, file = Terminal(shared.json), out or Path(f"job-{job}.html")
    _check_name(file, ".html", ".htm")
    with open_store() as store:
        view = store.job(job)
    write_file(file, certificate_html(view).encode())
    said = f"Wrote {file}, for job {job}: {show.job_result(view)}. Open it in a browser to print it or save a PDF."
    facts = view.model_dump(include={"id", "status", "verdict", "simulated"})
    terminal.result({"file": str(file)} | facts, lambda: terminal.say(said))


def stats(
    context: typer.Context,
    plot: Annotated[
        Path | None, typer.Option(metavar="IMAGE", help="Save the control chart: .png, .svg, .pdf or .jpg.")
    ] = None,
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
    """Yield, cycle time and signs of a fault upstream, by rotor type. Real jobs only, unless --simulated."""
    from balancer.cli import show
    from balancer.cli.plot_option import image_paths
    from balancer.cli.session import open_store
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


def _check_name(file: Path, *endings: str) -> None:
    if file.suffix.lower() not in endings or not file.parent.is_dir():
        raise InputError(
            f"Cannot write {file}: give a name that ends in {' or '.join(endings)}, in a folder that exists."
        )
