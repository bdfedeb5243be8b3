"""Kills the command at random moments in jobs, and looks at what is left."""

import contextlib
import io
import multiprocessing
import os
import random
import re
import sqlite3
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path
from unittest import mock

from balancer.cli import main as command
from balancer.store import Store
from daq.files import native

# Forking with these loaded saves each process a second in which nothing can be lost.
_PRELOAD = [
    "benchmarks.kills",
    "balancer.cli.opening",
    "balancer.station.session",
    "alembic.command",
    "scipy.signal",
    "scipy.optimize",
]


def _balance(db: Path, *arguments: str) -> int:
    with mock.patch.object(sys, "argv", ["balancer", "balance", "--yes", "--db", str(db), *arguments]):
        try:
            command.main()
        except SystemExit as end:
            return int(end.code or 0)
    return 0


def _job(db: Path, seed: int) -> None:
    with db.with_suffix(".txt").open("w", encoding="utf-8") as screen, contextlib.redirect_stdout(screen):
        sys.exit(_balance(db, "--rig", "sim-hard", "--rotor", "fan", "--count", "1", "--seed", str(seed)))


def _run(db: Path, seed: int, kill_after_s: float) -> float | None:
    """How long the job took from when its store appeared, or None if it was killed."""
    context = multiprocessing.get_context("spawn" if sys.platform == "win32" else "forkserver")
    context.set_forkserver_preload(_PRELOAD)
    child = context.Process(target=_job, args=(db, seed))
    child.start()
    while child.is_alive() and not db.exists():
        time.sleep(0.001)
    started = time.monotonic()
    child.join(kill_after_s)
    child.kill()  # SIGKILL
    child.join()
    assert child.exitcode <= 0, f"job {seed} failed by itself"
    return time.monotonic() - started if child.exitcode == 0 else None


def _check(db: Path) -> tuple[str, int]:
    """Where the kill fell, and how many runs the operator had seen confirmed."""
    confirmed = [int(n) for n in re.findall(r"Run (\d+) saved", db.with_suffix(".txt").read_text(encoding="utf-8"))]
    with Store(str(db)) as store:
        with contextlib.closing(sqlite3.connect(db)) as raw:
            assert raw.execute("PRAGMA integrity_check").fetchall() == [("ok",)], db
            assert not raw.execute("PRAGMA foreign_key_check").fetchall(), db
        if not store.jobs():
            assert not confirmed, db
            return "before the job began", 0
        before, status = store.run_records(1), store.job(1).status
        assert set(confirmed) <= {run.number for run in before}, db
        assert len(store.job(1).runs) == len(before), db
        if status == "open":
            with contextlib.redirect_stdout(io.StringIO()):
                assert _balance(db, "--resume") == 0, db
        (job,), after = store.jobs(), store.run_records(1)
        assert (job.status, job.verdict) == ("finished", "pass"), db
        assert [run.reading for run in after[: len(before)]] == [run.reading for run in before], db
        assert all(len(native.from_bytes(store.packed_recording(1, run.number), str(db))) for run in after), db
        assert len(store.calibrations.newest(9, kind="rotor")) == 1, db
    if status == "finished":
        return "after the job finished", len(confirmed)
    last = bool(before) and len(before) == len(after)
    return "between the last run and the finish" if last else f"after {len(before)} run(s)", len(confirmed)


def survive(kills: int, folder: Path) -> tuple[Counter[str], int]:
    """Raises AssertionError at the first loss."""
    draw, killed, seed = random.Random(0), [], 0
    whole_s = _run(folder / "whole.sqlite", seed, 120)
    assert whole_s
    while len(killed) < kills:
        db = folder / f"{(seed := seed + 1)}.sqlite"
        if took_s := _run(db, seed, draw.uniform(0, 1.1 * whole_s)):
            whole_s = took_s  # follows the load on the machine
        else:
            killed.append(db)
    # Afterwards, because --resume first waits for a dead rig's heartbeat to grow old.
    found = [_check(db) for db in killed]
    return Counter(moment for moment, _ in found), sum(runs for _, runs in found)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, mock.patch.dict(os.environ, OPENBLAS_NUM_THREADS="1"):
        moments, confirmed = survive(200, Path(folder))
    print(f"{moments.total()} kills: all {confirmed} confirmed runs were there, and every store was sound.")
    print("Every job that had begun was finished with a pass, and was learnt from once. The kills fell:")
    for moment, count in sorted(moments.items()):
        print(f"{count:5}  {moment}")
