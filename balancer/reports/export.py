"""Jobs as a spreadsheet, in which users' text stays text."""

import codecs
import csv
import pickle
import re
import tempfile
from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from importlib.util import find_spec
from itertools import islice
from typing import IO, Any

from balancer.procedure.paperwork import Paperwork
from balancer.reports.outcomes import is_first_pass
from balancer.reports.text import amendment_text, fitted_text, one_line, printable
from balancer.reports.views import JobSummary, UnbalanceView
from daq.errors import InputError
from daq.files.columns import missing_extra

_MOST_XLSX_ROWS = 2**20 - 1
_PAGE = 500
_COLUMNS = (
    *("job", "started_local", "finished_local", "utc_offset_h", "rotor", "serial", "operator", "rig", "simulated"),
    *("status", "verdict", "first_pass", "speed_rpm", "spins", "corrections_made", "cycle_time_s", "calibration_id"),
    *("tooling_id", "grade_reached_mm_s", "angles", "weights", "warnings"),
)
# An Excel that expects the other separator starts a new cell inside the text, quoted or not.
_FORMULA_START = re.compile(r"""(^|[,;])(?=[\s"]*[-=+@])""")


class JobTable:
    """The columns are known only once every job is read, so the rows wait in a file, and memory stays flat."""

    def __init__(self, newest_first: Iterable[JobSummary], waiting: IO[bytes]) -> None:
        self._waiting, self._pages_at, self.jobs = waiting, list[int](), 0
        widths: dict[str, int] = {}
        layouts: dict[tuple[str, ...], None] = {}
        rows = map(_row, newest_first)
        while page := list(islice(rows, _PAGE)):
            for row in page:
                layouts.pop(keys := tuple(row), None)
                layouts[keys] = None  # so that they end in the order of their oldest jobs
                widths |= {key: size for key in keys if (size := len(str(row[key] or ""))) > widths.get(key, 0)}
            self._pages_at.append(waiting.tell())
            pickle.dump(page, waiting)
            self.jobs += len(page)
        columns = dict.fromkeys(
            [*_COLUMNS, "warnings_had", *(key for keys in reversed(layouts) for key in keys), *Paperwork.model_fields]
        )
        # The first release's columns keep their places, even where a later job has more planes.
        first = {key for key in columns if key in _COLUMNS or key.startswith(("bearing_", "plane_"))}
        in_order = sorted(columns, key=lambda key: (key in Paperwork.model_fields, key not in first))
        self.widths = {key: max(len(key), widths.get(key, 0)) for key in in_order}
        """Each column's longest text."""

    def rows(self) -> Iterator[list[Any]]:
        """The headings, then the jobs from the oldest on."""
        yield list(self.widths)
        for position in reversed(self._pages_at):
            self._waiting.seek(position)
            for row in reversed(pickle.load(self._waiting)):
                yield [row.get(key) for key in self.widths]


def write_jobs(newest_first: Iterable[JobSummary], file: IO[bytes], *, workbook: bool, decimal_comma: bool) -> int:
    """Gives the number of jobs."""
    if workbook and not find_spec("openpyxl"):
        raise missing_extra("or writing .xlsx", "xlsx")
    with tempfile.TemporaryFile() as waiting:
        table = JobTable(newest_first, waiting)
        if workbook:
            _write_xlsx(table, file)
        else:
            _write_csv(table, file, decimal_comma)
    return table.jobs


def _row(job: JobSummary) -> dict[str, Any]:
    finished = job.status == "finished"
    row = {
        "job": job.id,
        "started_local": _local(job.started_at),
        "finished_local": _local(job.updated_at) if finished else None,
        "utc_offset_h": (job.started_at.astimezone().utcoffset() or timedelta()) / timedelta(hours=1),
        **job.model_dump(include=set(_COLUMNS) - {"weights", "warnings"}),
        "verdict": job.verdict if finished else None,  # an open job's may still change
        "first_pass": is_first_pass(job) if finished else None,
        "speed_rpm": job.rpm,
        "cycle_time_s": job.cycle_time_s if finished else None,
        "grade_reached_mm_s": job.judgement and job.judgement.grade_reached,
        "weights": " | ".join(f"plane {w.plane}: {fitted_text(w)}" for w in job.weights),
        "warnings": " ".join(dict.fromkeys(notice.code for notice in job.warnings)),
        "warnings_had": " ".join(notice.code for notice in job.warnings_had),
    }
    measured = job.verdict is not None
    for bearing in job.bearings:
        name = f"bearing_{bearing.name.lower()}"
        row |= {f"{name}_limit_gmm": bearing.limit_gmm} | _first_and_last(name, bearing.path, measured)
    for plane in job.planes * (not job.vibration):
        row |= _first_and_last(f"plane_{plane.plane}", plane.path, measured)
    if job.vibration:
        paths = [point.path for point in job.vibration.points if point.path]
        row |= {"vibration_unit": job.vibration.unit, "vibration_limit": job.vibration.limit}
        row["vibration_initial"] = max((path[0].amplitude for path in paths), default=None)
        row["vibration_residual"] = max(path[-1].amplitude for path in paths) if measured else None
    if job.tracking:
        row["adjustments"] = " | ".join(job.tracking.made)
    row |= {"abandoned": job.abandoned, "amendments": " | ".join(map(amendment_text, job.amendments))}
    row |= {key: text and one_line(text) for key, text in job.paperwork}
    return {key: _cell(value) for key, value in row.items()}


def _first_and_last(name: str, path: list[UnbalanceView], measured: bool) -> dict[str, float | None]:
    cells = {}
    for stage, view in (("initial", path[0] if path else None), ("residual", path[-1] if path and measured else None)):
        cells[f"{name}_{stage}_gmm"] = view.unbalance_gmm if view else None
        cells[f"{name}_{stage}_angle_deg"] = view.angle_deg if view else None
        cells[f"{name}_{stage}_radius_95_gmm"] = view.radius_95_gmm if view else None
    return cells


def _local(moment: datetime) -> datetime:
    """Excel knows no time zones."""
    return moment.astimezone().replace(tzinfo=None, microsecond=0)


def _cell(value: Any) -> Any:
    if isinstance(value, float):
        return float(f"{value:.7g}")
    return printable(value) if isinstance(value, str) else value


def _write_csv(table: JobTable, file: IO[bytes], decimal_comma: bool) -> None:
    def cell(value: Any) -> Any:
        if isinstance(value, str):
            return _FORMULA_START.sub(r"\1'", value)
        return str(value).replace(".", ",") if decimal_comma and isinstance(value, float) else value

    # Excel takes a file for UTF-8 only if it starts with the byte order mark.
    writer = csv.writer(codecs.getwriter("utf-8-sig")(file), delimiter=";" if decimal_comma else ",")
    writer.writerows(map(cell, row) for row in table.rows())


def _write_xlsx(table: JobTable, file: IO[bytes]) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.utils import get_column_letter

    if table.jobs > _MOST_XLSX_ROWS:
        raise InputError(f"A sheet holds {_MOST_XLSX_ROWS:,} jobs at most. Choose fewer with --since, or write a .csv.")

    def cell(value: Any) -> Any:
        if not (isinstance(value, str) and value.startswith(("=", "#"))):
            return None if value == "" else value
        text = WriteOnlyCell(sheet, value)  # openpyxl takes it for a formula or an error value
        text.data_type, text.quotePrefix = "s", True
        return text

    book = Workbook(write_only=True)
    sheet = book.create_sheet("Jobs")
    sheet.freeze_panes = "B2"
    sheet.auto_filter.ref = f"A1:{get_column_letter(len(table.widths))}{table.jobs + 1}"
    for column, width in enumerate(table.widths.values(), 1):
        sheet.column_dimensions[get_column_letter(column)].width = min(width + 3, 45)
    for row in table.rows():
        sheet.append([cell(value) for value in row])
    book.save(file)
