"""Where a blade's modes meet the per-revolution lines."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from simulator.mechanics.myklestad import Chain


@dataclass(frozen=True)
class Resonance:
    """The speeds at which a mode (from 1) is too near a line."""

    mode: int
    per_rev: int
    from_rad_s: float
    speed_rad_s: float | None
    """The crossing itself. None where the mode only comes near."""
    to_rad_s: float


def is_judged(chain: Chain, mode: int, per_rev: int) -> bool:
    """A hinged blade flaps at 1/rev or just above at every speed. That is what the hinge is for: it bends nothing."""
    return not (chain.hinged and mode == per_rev == 1)


def resonances(chain: Chain, modes: int, orders: Sequence[int], separation: float, top_rad_s: float) -> list[Resonance]:
    """In order of speed, and cut off at `top_rad_s`."""
    pairs = [(mode, order) for mode in range(1, modes + 1) for order in orders if is_judged(chain, mode, order)]
    mode, order = np.array(pairs, int).reshape(-1, 2).T
    speeds = chain.speeds_rad_s(mode - 1, np.outer([1 + separation, 1, 1 - separation], order), top_rad_s)
    found = [
        Resonance(*pair, enters, crosses if 0 < crosses < np.inf else None, min(leaves, top_rad_s))
        for pair, (enters, crosses, leaves) in zip(pairs, speeds.T.tolist(), strict=True)
        if enters < np.inf and leaves > 0
    ]
    return sorted(found, key=lambda resonance: resonance.speed_rad_s or resonance.from_rad_s)


def merged_bands_rad_s(found: Iterable[Resonance]) -> list[tuple[float, float]]:
    bands: list[tuple[float, float]] = []
    for low, high in sorted((resonance.from_rad_s, resonance.to_rad_s) for resonance in found):
        if bands and low <= bands[-1][1]:
            low, earlier_high = bands.pop()
            high = max(high, earlier_high)
        bands.append((low, high))
    return bands


def separation_from(per_rev: int, lowest_per_rev: float, highest_per_rev: float) -> float:
    """How near a mode that spans this range comes to a line, as a share of the line's frequency."""
    return max(lowest_per_rev / per_rev - 1, 1 - highest_per_rev / per_rev, 0)
