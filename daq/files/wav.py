"""Sound-card recordings, scaled so that full scale is 1."""

import warnings
from pathlib import Path

import numpy as np
from scipy.io import wavfile

from daq.files.columns import Columns, check_size
from daq.recording import Channel


def read(path: Path) -> Columns:
    with warnings.catch_warnings(record=True, action="always") as caught:
        rate_hz, data = wavfile.read(path)
    rows = np.atleast_2d(data.T)
    check_size(str(path), *rows.shape)
    values = rows.astype(np.float64, order="C")
    limits: tuple[float, float] | None
    if rows.dtype.kind == "f":
        limits = (-1.0, 1.0) if np.abs(values).max(initial=0) <= 1 else None  # floats may go past full scale
    else:
        half = 2.0 ** (8 * rows.dtype.itemsize - 1)
        values -= half * (rows.dtype.kind == "u")
        values /= half
        bits_used = int(np.bitwise_or.reduce(rows, axis=None))  # 24 bits arrive at the top of 32
        limits = (-1.0, 1 - (256 if rows.dtype.itemsize == 4 and not bits_used & 255 else 1) / half)
    names = ["left", "right"] if len(rows) == 2 else [str(i + 1) for i in range(len(rows))]
    columns = Columns(
        [Channel(name, "FS", limits=limits) for name in names], list(values), rate_hz, may_hold_time=False
    )
    if any("EOF" in str(warning.message) for warning in caught or []):
        columns.warnings.append(("end_left_out", "The file ends early. Check that it was saved whole."))
    return columns
