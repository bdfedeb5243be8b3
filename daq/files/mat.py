"""MATLAB files up to version 7: vectors, or a matrix of columns, loose or in a struct."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import loadmat, matlab

from daq.errors import InputError
from daq.files.columns import Columns, check_size
from daq.recording import Channel

_RATE_NAME = re.compile(r"fs|sr|(sampl(e|ing)_?)?(rate|freq(uency)?)(_?hz)?(?<!^freq)(?<!^frequency)", re.IGNORECASE)
_INTERVAL_NAME = re.compile(r"dt|ts|tinterval|(sampl(e|ing)_?)?interval(_s)?", re.IGNORECASE)


def read(path: Path) -> Columns:
    if matlab.matfile_version(str(path))[0] > 1:
        raise InputError(f"{path} is a MATLAB 7.3 file. Save it again in MATLAB with: save('name.mat', '-v7')")
    arrays = list(_arrays(loadmat(str(path), appendmat=False, simplify_cells=True)))
    length = max((max(array.shape) for _, array in arrays if array.size > 1), default=0)
    columns = Columns([], [])
    for name, array in arrays:
        if array.size == 1:
            if array.item() > 0 and _RATE_NAME.fullmatch(name):
                columns.rate_hz = float(array.item())
            elif 0 < array.item() < 0.1 and _INTERVAL_NAME.fullmatch(name):
                columns.rate_hz = columns.rate_hz or 1 / float(array.item())
        elif max(array.shape) < length:
            columns.notes.append(f"{name} is shorter than the other arrays, and was left out.")
        else:
            rows = np.atleast_2d(array if array.shape[-1] == length else array.T)
            check_size(str(path), len(columns.values) + len(rows), length)
            columns.channels += [Channel(f"{name}_{i + 1}" if len(rows) > 1 else name) for i in range(len(rows))]
            columns.values += list(rows.astype(np.float64))
    return columns


def _arrays(variables: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    for name, value in variables.items():
        if isinstance(value, dict):
            yield from _arrays(value)
        elif isinstance(value, np.ndarray | int | float) and not name.startswith("__"):
            array = np.asarray(value)
            if array.dtype.kind in "biuf" and array.ndim <= 2 and array.size:
                yield name, array
