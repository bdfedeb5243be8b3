"""The solvers' speed, from runs to corrections with their radii. hsbalance is timed too if it can be imported."""

import numpy as np

from balancer.solve import Run, SolveOptions, Weight, solve, typed_reading
from balancer.vectors import angle_of_deg
from benchmarks.common import best_times_s


def job(sensors: int, planes: int) -> tuple[np.ndarray, np.ndarray, list[Run]]:
    rng = np.random.default_rng(0)
    initial, *columns = rng.normal(size=(planes + 1, sensors)) + 1j * rng.normal(size=(planes + 1, sensors))

    def run(values: np.ndarray, *weights: Weight) -> Run:
        return Run(typed_reading({str(i): (abs(v), angle_of_deg(v)) for i, v in enumerate(values)}), weights)

    trials = [run(initial + column, Weight(plane, 1, 0)) for plane, column in enumerate(columns, start=1)]
    return initial, np.transpose(columns), [run(initial), *trials]


def main() -> None:
    runs = job(2, 2)[2]
    print(f"2×2 least squares: {1e3 * best_times_s(lambda: solve(runs), repeats=300)[0]:.2f} ms")
    initial, influence, runs = job(11, 4)

    def ours() -> float:
        return max(vector.amplitude for vector in solve(runs, SolveOptions(method="min-max")).residual)

    try:
        import hsbalance
    except ImportError:
        print(f"11×4 min-max: {1e3 * best_times_s(ours)[0]:.1f} ms; hsbalance is not installed")
        return
    alpha = hsbalance.Alpha()
    alpha.add(direct_matrix=influence)

    def theirs() -> float:
        return np.abs(initial + (influence @ hsbalance.Min_max(initial[:, None], alpha).solve())[:, 0]).max()

    ours_s, theirs_s = best_times_s(ours, theirs)
    print(
        f"11×4 min-max: largest residual {ours():.5f} in {1e3 * ours_s:.1f} ms; hsbalance {theirs():.5f} in "
        f"{1e3 * theirs_s:.1f} ms ({theirs_s / ours_s:.1f} times as long)"
    )
