"""Recordings and tables in files. No content raises anything but InputError."""

import io
import re
from dataclasses import replace
from pathlib import Path

from daq.errors import InputError
from daq.files import native
from daq.files.columns import MAX_FILE_BYTES, Columns
from daq.files.sheet import is_workbook, read_sheet
from daq.files.text import open_bytes, open_text, read_bytes
from daq.files.timing import Contents, TimeUnit, check_rate, with_timing
from daq.recording import Recording
from daq.spelling import option

__all__ = ["Contents", "TimeUnit", "read_contents", "read_recording"]

MAX_WORKBOOK_BYTES = 256 << 20

_BINARY_STARTS = {
    "WAV": rb"(RIFF|RIFX|RF64)....WAVE",
    "MATLAB": rb"MATLAB \d\.\d MAT-file",
    "TDMS": rb"TDSm",
    "UFF58": rb"\s*    -1 *\r?\n +\d+(b.*| *)\r?\n(?!\s*-?[\d.]+\s*\n\s*-?[\d.]+\s*\n)",
}


def read_recording(path: Path | str, rate_hz: float | None = None, time_unit: TimeUnit | None = None) -> Recording:
    """The recording in the file at `path`, in any format of docs/files.md. Raises InputError.

    Where the file does not settle its own timing, give `rate_hz` in samples a second, or its time column's
    `time_unit`: s, ms, us, ns, or none to ignore that column.
    """
    return read_contents(Path(path), rate_hz, time_unit).recording(Path(path))


def read_contents(path: Path, rate_hz: float | None = None, time_unit: TimeUnit | None = None) -> Contents:
    """Like `read_recording`, but it tells how the file was understood, and the timing may stay unknown."""
    with open_bytes(path, MAX_FILE_BYTES) as file:
        start = file.read(512)
    if path.suffix.lower() != ".npz" and not re.match(rb"PK\x03\x04.{26}\w+\.npy", start, re.DOTALL):
        return with_timing(_read_columns(path, start), str(path), rate_hz, time_unit)
    if time_unit:
        raise InputError(f"{path} was timed by its device. Leave {option('time_unit')} and {option('rate_hz')} out.")
    recording = native.from_bytes(read_bytes(path, MAX_FILE_BYTES), str(path))
    return Contents(recording, True, "stated in the file", tuple(check_rate(recording.rate_hz, rate_hz, str(path))))


def _read_columns(path: Path, start: bytes) -> Columns:
    """The content tells the kind of file, because an upload or a renamed file has no telling name."""
    kind = next((kind for kind, pattern in _BINARY_STARTS.items() if re.match(pattern, start, re.DOTALL)), None)
    if kind or (path.suffix.lower() == ".mat" and b"\0" in start):  # version 4 has no signature
        from daq.files.isolated import read_isolated

        return read_isolated(kind or "MATLAB", path)
    from daq.files.delimited import read_delimited

    if is_workbook(path, start):
        title, text = read_sheet(path, MAX_WORKBOOK_BYTES)
        columns = read_delimited(io.StringIO(text), f"{path}, sheet {title}")
        return replace(columns, notes=[f"Sheet {title} was read.", *columns.notes])
    with open_text(path, MAX_FILE_BYTES) as stream:
        return read_delimited(stream, str(path))
