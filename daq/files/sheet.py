"""An Excel workbook as tab-separated text, so that one reader serves both."""

import datetime
import io
import warnings
import zipfile
from pathlib import Path
from typing import Any

from daq.errors import InputError
from daq.files.cells import is_ambiguous
from daq.files.columns import MAX_COLUMNS, missing_extra
from daq.files.text import open_bytes

_EXCEL_ROWS = 1 << 20


def is_workbook(path: Path, start: bytes) -> bool:
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old or password-protected Excel file. Save it as plain .xlsx or CSV.")
    return start.startswith(b"PK\x03\x04")


def read_sheet(path: Path, max_bytes: int) -> tuple[str, str]:
    """The sheet that was showing when it was saved, or else the first with anything in it: its title and text."""
    try:
        import openpyxl
    except ImportError:
        raise missing_extra(str(path), "xlsx") from None
    too_large = InputError(f"{path} unpacks to more than the limit of {max_bytes >> 20} MiB.", "too_large")
    with open_bytes(path, max_bytes) as file, warnings.catch_warnings(action="ignore"):
        try:
            if sum(entry.file_size for entry in zipfile.ZipFile(file).infolist()) > max_bytes:
                raise too_large
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
            for sheet in sorted(book.worksheets, key=lambda sheet: sheet is not book.active):
                if (text := _as_text(sheet, str(path), max_bytes, too_large)).strip():
                    return sheet.title, text
        except InputError:
            raise
        except Exception as error:  # openpyxl has no error of its own for a damaged file
            raise InputError(f"{path} is damaged, or is not an .xlsx workbook. Save it as .xlsx or CSV.") from error
    raise InputError(f"{path} is empty.")


def _as_text(sheet: Any, source: str, max_characters: int, too_large: InputError) -> str:
    text = io.StringIO()
    sheet.reset_dimensions()  # some programs state them wrongly
    for number, row in enumerate(sheet.iter_rows(values_only=True)):
        if len(row) > MAX_COLUMNS and any(value is not None for value in row[MAX_COLUMNS:]):
            raise InputError(f"{source} has more than the limit of {MAX_COLUMNS} columns.", "too_large")
        text.write("\t".join(map(_cell, row)) + "\n")
        if number > _EXCEL_ROWS or text.tell() > max_characters:
            raise too_large
    return text.getvalue()


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value}0" if is_ambiguous(str(value)) else str(value)
    if isinstance(value, datetime.timedelta):
        return str(value.total_seconds())
    return "" if value is None else " ".join(str(value).split())
