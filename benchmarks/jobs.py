"""Whole jobs through the serial driver, judged by the simulator's true residual."""

import subprocess
import sys

import numpy as np

from balancer.cli import demo
from balancer.settings.rig import Capture
from balancer.station.job import Job
from balancer.station.loading import load_rig, load_rotor
from balancer.station.simulation import Setup
from benchmarks.common import best_times_s, unattended_session


def spin_time(setup: Setup, jobs: list[Job], compared: int = 40) -> None:
    """The same rotors again, measured for a fixed 10 s."""
    fixed = Setup(setup.rig.model_copy(update={"capture": Capture(shortest_s=10, longest_s=10)}), setup.rotor)
    with unattended_session() as session:
        again = [session.balance(fixed, job.seed) for job in jobs[:compared]]
    ours_s, fixed_s = (
        np.mean([sum(run.reading.duration_s for run in job.state.records) for job in group[:compared]])
        for group in (jobs, again)
    )
    same = sum(a.view.verdict == b.view.verdict for a, b in zip(jobs, again, strict=False))
    print(
        f"  measuring takes {ours_s:.1f} s a job against {fixed_s:.1f} s at a fixed 10 s a run "
        f"({1 - ours_s / fixed_s:.0%} saved), with the same verdict in {same} of {len(again)}"
    )


def main(rotors: int = 200) -> None:
    for rig in ("sim-shop", "sim-hard", "sim-soft"):
        setup = Setup(load_rig(rig), load_rotor("fan"))
        with unattended_session() as session:
            jobs = [session.balance(setup, seed) for seed in range(rotors)]
        worse = np.array([min(demo.compare(setup, job)["reduction"]) for job in jobs])
        print(
            f"{rig}, {rotors} fans, worse plane after one correction: median {np.median(worse):.2%} removed, "
            f"at least 95% in {np.mean(worse >= 0.95):.1%} of jobs, least {worse.min():.2%}; "
            f"{np.mean([job.view.spins for job in jobs]):.2f} spins a job"
        )
        spin_time(setup, jobs)
    command = [sys.executable, "-m", "balancer", "--help"]
    (help_s,) = best_times_s(lambda: subprocess.run(command, capture_output=True, check=True), repeats=5)
    print(f"balancer --help: {help_s:.2f} s")
