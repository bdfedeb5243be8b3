"""Stock weights: how near the best combination comes, and how long it takes to find."""

import math

import numpy as np

from balancer.solve.placement.split import split
from balancer.solve.placement.stock import best_stock
from balancer.vectors import polar
from benchmarks.common import best_times_s


def against_rounding(targets: int = 500) -> None:
    angles_deg, limits_g, stock_g = list(range(0, 360, 30)), [math.inf] * 12, [0.5, 1, 2, 5, 10, 20]
    rng = np.random.default_rng(0)
    best, rounded = [], []
    for target_g in map(polar, rng.uniform(1, 25, targets), rng.uniform(0, 360, targets)):
        best.append(best_stock(target_g, angles_deg, limits_g, stock_g, 3).error_g / abs(target_g))
        exact_g = split(target_g, angles_deg, limits_g)
        masses_g = [min([0, *stock_g], key=lambda size: abs(size - mass)) for mass in exact_g]
        rounded.append(abs(1 - sum(map(polar, masses_g, angles_deg)) / target_g))
    print(
        f"12 holes, sizes {stock_g} g, {targets} targets of 1 to 25 g: the best 3 weights leave a median "
        f"{np.median(best):.1%}; splitting and rounding leaves {np.median(rounded):.1%}"
    )


def many_holes() -> None:
    problem = (polar(31.7, 77), list(range(0, 360, 10)), [math.inf] * 36, [0.5, 1, 1.5, 2, 3, 5, 8, 10, 15, 20])
    three_s, four_s = best_times_s(lambda: best_stock(*problem, 3), lambda: best_stock(*problem, 4), repeats=5)
    print(f"36 holes, 10 sizes: 3 weights in {1e3 * three_s:.0f} ms, 4 in {1e3 * four_s:.0f} ms")


def against_hsbalance() -> None:
    target_g, angles_deg = polar(1122.8136, 165.1937), list(range(100, 200, 5))

    def ours() -> float:
        return best_stock(target_g, angles_deg, [math.inf] * 20, [142]).error_g

    try:
        import hsbalance
    except ImportError:
        print(f"20 holes: misses by {ours():.3f} g in {1e3 * best_times_s(ours)[0]:.1f} ms; hsbalance is not installed")
        return
    alpha = hsbalance.Alpha()
    alpha.add(direct_matrix=np.array([[1 + 0j]]))
    model = hsbalance.LeastSquares(np.array([[-target_g]]), alpha)
    model.solve()

    def theirs() -> float:
        splitter = model.create_split()
        splitter.split_setup(0, angles_deg, [142], max_number_weights_per_hole=1)
        splitter.split_solve()
        return float(splitter.error()[0])

    ours_s, theirs_s = best_times_s(ours, theirs, repeats=7)
    print(
        f"20 holes: misses by {ours():.3f} g in {1e3 * ours_s:.1f} ms; hsbalance by {theirs():.3f} g in "
        f"{1e3 * theirs_s:.0f} ms ({theirs_s / ours_s:.1f} times as long)"
    )


def main() -> None:
    against_rounding()
    many_holes()
    against_hsbalance()
