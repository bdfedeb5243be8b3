"""Whole jobs through the serial driver, judged by the simulator's true residual."""

import subprocess
import sys

import numpy as np

from balancer.cli import demo
from balancer.cli.simulation import Setup, load_rig, load_rotor
from benchmarks.common import best_times_s, unattended_session


def main(rotors: int = 200) -> None:
    for rig in ("sim-hard", "sim-soft"):
        setup = Setup(load_rig(rig), load_rotor("fan"))
        with unattended_session() as session:
            jobs = [session.balance(setup, seed) for seed in range(rotors)]
        worse = np.array([min(demo.compare(setup, job)["reduction"]) for job in jobs])
        print(
            f"{rig}, {rotors} fans, worse plane after one correction: median {np.median(worse):.2%} removed, "
            f"at least 95% in {np.mean(worse >= 0.95):.1%} of jobs, least {worse.min():.2%}; "
            f"{np.mean([job.view.spins for job in jobs]):.2f} spins a job"
        )
    command = [sys.executable, "-m", "balancer", "--help"]
    (help_s,) = best_times_s(lambda: subprocess.run(command, capture_output=True, check=True), repeats=5)
    print(f"balancer --help: {help_s:.2f} s")
