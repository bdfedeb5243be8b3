"""Recordings and tables in files."""

import io
from pathlib import Path

import numpy as np
import pandas as pd

from daq.errors import InputError
from daq.files import native
from daq.files.text import read_bytes, read_text
from daq.recording import Channel, Recording, with_times

MAX_FILE_BYTES = 1 << 30


def read_recording(path: Path, rate_hz: float | None = None) -> Recording:
    """A saved .npz, or a CSV with a header. `rate_hz` is needed where there is no time column."""
    if path.suffix.lower() == ".npz":
        return native.from_bytes(read_bytes(path, MAX_FILE_BYTES), str(path))
    try:
        frame = pd.read_csv(io.StringIO(read_text(path, MAX_FILE_BYTES)))
    except ValueError as error:
        raise InputError(f"{path} is not a CSV table: {error}") from error
    values = frame.apply(pd.to_numeric, errors="coerce").to_numpy(np.float64).T
    names = [str(name).strip() for name in frame.columns]
    if len(frame) < 2:
        raise InputError(f"{path} holds no samples.")
    for row, column in np.argwhere(~np.isfinite(values.T))[:1]:
        raise InputError(f"{path}, row {row + 2}, column {names[column]}: not a number.")
    if names[0].lower() in ("time_s", "time", "t"):
        for row in np.flatnonzero(np.diff(values[0]) <= 0)[:1]:
            raise InputError(f"{path}, row {row + 3}: the time does not increase.")
        return with_times(tuple(map(Channel, names[1:])), values[1:], values[0])
    if rate_hz is None:
        raise InputError(f"{path} has no time column. Give its sample rate with --rate.")
    return Recording(tuple(map(Channel, names)), values, rate_hz)
