"""Runs other people's binary readers in a second process.

A damaged file can make them crash the interpreter, loop for ever or ask for all the memory there is.
"""

import importlib
import os
import pickle
import subprocess
import sys
from pathlib import Path

from daq.errors import InputError
from daq.files.columns import Columns

_READERS = {
    "WAV": ("wav", "read"),
    "MATLAB": ("mat", "read"),
    "TDMS": ("waveforms", "read_tdms"),
    "UFF58": ("waveforms", "read_uff"),
}
_LEAST_TIME_S, _SLOWEST_BYTES_PER_S = 30, 1e6
_LEAST_MEMORY_BYTES, _MEMORY_PER_BYTE = 1 << 30, 40


def read_isolated(kind: str, path: Path) -> Columns:
    try:
        child = subprocess.run(
            [sys.executable, "-P", "-m", __name__, kind, str(path)],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=_LEAST_TIME_S + path.stat().st_size / _SLOWEST_BYTES_PER_S,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path)), "OPENBLAS_NUM_THREADS": "1"},
            check=True,
        )
    except subprocess.SubprocessError as error:
        raise _unreadable(kind, path) from error
    result: Columns | InputError = pickle.loads(child.stdout)
    if isinstance(result, InputError):
        raise result
    return result


def _unreadable(kind: str, path: Path, detail: str = "") -> InputError:
    return InputError(f"{path} is damaged, or is a kind of {kind} file that cannot be read{detail}. Export it again.")


def _serve(kind: str, path: Path) -> None:
    answer, sys.stdout = sys.stdout.buffer, sys.stderr
    module, function = _READERS[kind]
    read = getattr(importlib.import_module(f"daq.files.{module}"), function)
    if sys.platform == "linux":
        import resource

        most, hard = (
            _LEAST_MEMORY_BYTES + _MEMORY_PER_BYTE * path.stat().st_size,
            resource.getrlimit(resource.RLIMIT_DATA)[1],
        )
        resource.setrlimit(resource.RLIMIT_DATA, (most if hard == resource.RLIM_INFINITY else min(most, hard), hard))
    try:
        result = read(path)
    except InputError as error:
        result = error
    except Exception as error:
        result = _unreadable(kind, path, f" ({str(error)[:120] or type(error).__name__})")
    pickle.dump(result, answer, protocol=5)
    answer.flush()


if __name__ == "__main__":
    _serve(sys.argv[1], Path(sys.argv[2]))
