"""Memory and speed for a CSV of ten million rows."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

ROWS, RATE_HZ, SHAFT_HZ = 10_000_000, 50_000, 24.7
COLUMNS = ("time_s", "tach", "A", "B")

# A child's ru_maxrss starts at its parent's, and VmHWM does not.
_MEASURED = """
import atexit, pathlib, re, sys
from balancer.cli.main import main
status = pathlib.Path("/proc/self/status")
atexit.register(lambda: print(re.search(r"VmHWM:\\s*(\\d+)", status.read_text())[1], file=sys.stderr))
main()
"""


def _write(path: Path, rows: int) -> None:
    rng = np.random.default_rng(0)
    with path.open("w") as file:
        print(*COLUMNS, sep=",", file=file)
        for n in np.array_split(np.arange(rows), 100):
            turns = n / RATE_HZ * SHAFT_HZ
            sensors = np.cos(2 * np.pi * turns - [[1], [2]]) + rng.normal(0, 0.1, (2, len(n)))
            block = np.transpose([n / RATE_HZ, turns % 1 < 0.1, *sensors])
            file.write(("%.5f,%d,%.4f,%.4f\n" * len(n)) % tuple(block.ravel().tolist()))


def _peak_bytes_and_time_s(command: str, path: Path) -> tuple[int, float]:
    started = time.perf_counter()
    child = subprocess.run([sys.executable, "-c", _MEASURED, command, path], capture_output=True, text=True, check=True)
    return 1024 * int(child.stderr.split()[-1]), time.perf_counter() - started


def main() -> None:
    if sys.platform != "linux":
        print("Peak memory is measured on Linux only.")
        return
    numeric_bytes = 8 * ROWS * len(COLUMNS)
    with tempfile.TemporaryDirectory() as folder:
        small, large = Path(folder, "small.csv"), Path(folder, "large.csv")
        _write(small, RATE_HZ)
        _write(large, ROWS)
        print(f"{ROWS:,} rows: {large.stat().st_size / 1e6:.0f} MB of text, {numeric_bytes / 1e6:.0f} MB of numbers")
        for command in ("inspect", "analyze"):
            least, _ = _peak_bytes_and_time_s(command, small)
            peak, time_s = _peak_bytes_and_time_s(command, large)
            print(
                f"{command}: peak memory grows by {(peak - least) / numeric_bytes:.2f} times the numbers "
                f"(target 4), to {peak / 1e6:.0f} MB, in {time_s:.1f} s"
            )
