"""Machines that do not repeat: whether the circles hold the truth, and whether jobs end well."""

from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

from balancer.settings import Rig
from benchmarks.shop import SLIPS, Outcome, fan, machine, shop

_REPEATS = {"scatter": 0, "reseating_gmm": 0}
_FAULTS = {"hum_n": 0.3, "tach_jitter_deg": 0.05}
MACHINES = {
    "Ideal": _REPEATS,
    "1%": _REPEATS | {"scatter": 0.01},
    "`sim-shop`: 2% and 10 g·mm": {},
    "3%": _REPEATS | {"scatter": 0.03},
    "5%": _REPEATS | {"scatter": 0.05},
    "Re-seating 10 g·mm": _REPEATS | {"reseating_gmm": 10},
    "Re-seating 30 g·mm": _REPEATS | {"reseating_gmm": 30},
    "Drift of 1% a spin": _REPEATS | {"drift_per_spin": 0.01},
    "A neighbour 2 rpm away, worth 20 g·mm": _REPEATS | {"faults": _FAULTS | {"neighbour_n": 0.48}},
    # The fan's lowest resonance on these supports is at 0.85 of 1,480 rpm.
    "Soft, resonance at 0.85, speed ±1%": _REPEATS
    | {"stiffness_n_per_m": 1.06e5, "damping_ns_per_m": 60, "speed_scatter": 0.006, "full_scale_n": 2000},
}
_LEARNT_FROM_JOBS, _JUDGED_JOBS = 10, 20


def rig_named(name: str) -> Rig:
    rig = machine(**MACHINES[name])
    return rig.model_copy(update={"bearings": "soft"}) if name.startswith("Soft") else rig


def unknown(name: str, jobs: int) -> list[Outcome]:
    """Each job is the first that its rig has ever done."""
    with shop() as fresh:
        return [fresh.forget() or fresh.balance(rig_named(name), fan(), seed) for seed in range(jobs)]


def learnt(name: str, jobs: int, calibration: str) -> list[Outcome]:
    """Twenty jobs at a time, each lot after ten from which a new store has learnt."""
    outcomes: list[Outcome] = []
    with shop() as working:
        while len(outcomes) < jobs:
            working.forget()
            seeds = 1000 + 2 * len(outcomes) + np.arange(_LEARNT_FROM_JOBS + _JUDGED_JOBS)
            done = [working.balance(rig_named(name), fan(), int(seed), calibration=calibration) for seed in seeds]
            outcomes += done[_LEARNT_FROM_JOBS:]
    return outcomes[:jobs]


def figures(outcomes: Sequence[Outcome]) -> str:
    spins = [o.job.view.spins for o in outcomes]
    cells = (
        f"{np.mean([held for o in outcomes for held in o.corrections_held]):.1%}",
        f"{np.mean([held for o in outcomes for held in o.residuals_held]):.1%}",
        f"{np.mean([o.passed for o in outcomes]):.1%}",
        f"{np.median(spins):g}, {np.quantile(spins, 0.95, method='higher')}",
        f"{sum(bool(o.codes & {*SLIPS, 'rig_not_repeating', 'calibration_stale'}) for o in outcomes)}",
        f"{sum(o.stopped for o in outcomes)}",
        f"{max((o.share_of_limit for o in outcomes if o.passed), default=0):.2f}",
    )
    return " | ".join(cells)


def _row(jobs: int, state: str, name: str) -> str:
    outcomes = (
        unknown(name, jobs) if state == "unknown" else learnt(name, jobs, "none" if state == "learnt" else "newest")
    )
    return f"| {name} | {figures(outcomes)} |"


def main(jobs: int = 200, states: Sequence[str] = ("unknown", "learnt", "learnt and calibrated")) -> None:
    with ProcessPoolExecutor() as pool:
        for state in states:
            print(f"\nRepeatability {state}, {jobs} jobs a row")
            print("| Machine | Corrections held | Residuals held | Passed | Spins | Accused | Stopped | Worst pass |")
            for row in pool.map(partial(_row, jobs, state), MACHINES):
                print(row, flush=True)
