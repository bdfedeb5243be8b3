"""Reads a readings table as people write it.

    layout -> header -> roles -> pairing -> rows -> entries -> points -> planes -> spins -> runs -> doubts

Each step tells an `Account` what it took things for, what it left out, and what it is unsure of.
"""

from pathlib import Path

from balancer.units import Units
from balancer.vectors import Convention
from balancer.worksheet.run_table import RunTable
from balancer.worksheet.tables import doubts
from balancer.worksheet.tables.account import MAX_PLANES, MAX_RUNS, MAX_SENSORS, Account, listed, quoted
from balancer.worksheet.tables.entries import read_entry
from balancer.worksheet.tables.header import split_header
from balancer.worksheet.tables.headings import NUMERIC
from balancer.worksheet.tables.layout import find_layout
from balancer.worksheet.tables.logbook import with_weights_column
from balancer.worksheet.tables.numbers import Numbers
from balancer.worksheet.tables.pairing import Columns, pair_columns
from balancer.worksheet.tables.planes import number_planes, planes_by_label, planes_by_name
from balancer.worksheet.tables.points import label_points
from balancer.worksheet.tables.recordings import RecordingOptions, Recordings
from balancer.worksheet.tables.roles import filled, settle_roles
from balancer.worksheet.tables.rows import likely_runs, run_rows, without_asides
from balancer.worksheet.tables.runs import RunMaker
from balancer.worksheet.tables.spins import gather_spins
from balancer.worksheet.tables.words import plane_key
from daq.errors import InputError

__all__ = ["MAX_PLANES", "MAX_RUNS", "MAX_SENSORS", "RecordingOptions", "read_table"]


def read_table(
    path: Path,
    convention: Convention,
    precision: float,
    units: Units,
    recordings: RecordingOptions | None,
    *,
    needs_weights: bool = True,
) -> RunTable:
    """`units` are those of masses and radii that name none. Without `recordings` the table may name no file."""
    account = Account()
    layout = find_layout(path, account)
    source = layout.grid.source
    headed, lines = split_header(layout, account)
    lines = without_asides(layout, lines, account)
    likely = likely_runs(layout, headed, lines)
    in_use, lines = with_weights_column(settle_roles(source, headed, likely, account), lines, account)
    names = {line.name for line in likely}
    columns = pair_columns(source, in_use, [line for line in lines if line.name in names], account)
    if needs_weights and not columns.weights:
        raise InputError(f"{source}: column mass_1 is missing. Each run's weights need a mass and an angle.")
    lines = run_rows(layout, columns, lines, account)

    numbers = Numbers(layout, columns.all(*NUMERIC), lines, units)
    entries = [read_entry(line, columns, numbers, convention, account) for line in lines]
    labelling = label_points(layout, columns, entries, account)
    for column in columns.all("unknown", "state", "note", "unused"):
        if column not in labelling and filled(column, lines):
            account.leave_out(column.name, "", "its heading is not known" if column.role == "unknown" else "not needed")
    planes_by_name(layout, [column for column in columns.all("unknown") if column not in labelling], entries, account)
    row_per_plane = planes_by_label(entries, account) or bool(columns.all("plane"))
    if not (spins := gather_spins(layout, entries, row_per_plane, account)):
        raise InputError(f"{source} has no readings under its header.")

    planes = number_planes(layout, columns, spins, account if needs_weights else None)
    maker = RunMaker(layout, columns, precision, Recordings(path.parent, recordings), account)
    runs = maker.runs(spins, planes)
    doubts.doubt_angles(columns, numbers, convention, account)
    doubts.doubt_units(numbers, units, account)
    doubts.doubt_weights(columns, spins, account)
    doubts.doubt_planes(source, columns, spins, account)
    doubts.doubt_rows(columns, spins, account)
    doubts.doubt_repeats(spins, account)
    points = f", read at {listed(maker.units)}" if maker.units else ""
    in_planes = f" in {_counted(max(planes.values()), 'plane')}" * needs_weights
    account.layout[:0] = [f"{_counted(len(runs), 'run')}{in_planes}{points}."]
    keys = {number: plane_key(name) for name, number in sorted(planes.items())}
    ends_unread = doubts.doubt_ending(entries, runs[-1].name, account)
    _say_headings(columns, account)
    return RunTable(
        runs,
        max(planes.values()),
        any(pair.radius for pair in columns.weights),
        account.how_read(),
        account.notices(),
        next(filter(None, numbers.mass_units), None),
        next(filter(None, numbers.length_units), None),
        numbers.clock,
        tuple(keys[number] for number in sorted(keys)),
        ends_unread,
        maker.bare_units,
    )


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def _say_headings(columns: Columns, account: Account) -> None:
    """Only where the headings do not say it themselves."""
    for kind, pairs, own_word in (("Weights", columns.weights, "mass"), ("Readings", columns.readings, "amplitude")):
        if not all(pair.size.title.lower().startswith(own_word) for pair in pairs):
            titles = (" at ".join(quoted(c.title) for c in (pair.size, pair.angle) if c and c.title) for pair in pairs)
            account.say(f"{kind} are {'; '.join(titles)}.")
