"""Matches a set of blades by static moment, and orders them round a hub of evenly spaced positions."""

import itertools

import numpy as np
from numpy.typing import ArrayLike, NDArray

EXACT_UP_TO = 10
_STARTS = 200


def tip_masses_g(moments_gmm: ArrayLike, reference_gmm: float, radius_mm: float) -> NDArray[np.float64]:
    """Negative where mass has to come off."""
    return np.asarray((reference_gmm - np.asarray(moments_gmm, float)) / radius_mm)


def unbalance_gmm(moments_gmm: ArrayLike) -> complex:
    """Of blades in this order, with the first at 0°."""
    moments = np.asarray(moments_gmm, float)
    return complex((moments - moments[0]) @ _directions(len(moments)))


def best_order(moments_gmm: ArrayLike) -> list[int]:
    """The blade for each position, starting with blade 0. The least unbalance there is, for up to `EXACT_UP_TO`."""
    moments = np.asarray(moments_gmm, float)
    search = _try_every_order if len(moments) <= EXACT_UP_TO else _swap_pairs
    order = search(moments - moments[0])
    first = order.index(0)
    return order[first:] + order[:first]


def _directions(count: int) -> NDArray[np.complex128]:
    return np.exp(2j * np.pi * np.arange(count) / count)


def _try_every_order(moments: NDArray[np.float64]) -> list[int]:
    """Turning the whole set changes nothing, so blade 0 stays where it is."""
    count = len(moments)
    others = itertools.chain.from_iterable(itertools.permutations(range(1, count)))
    orders = np.fromiter(others, np.int8).reshape(-1, count - 1)
    sums = moments[0] + sum(moments[orders[:, i]] * way for i, way in enumerate(_directions(count)[1:]))
    return [0, *orders[np.argmin(abs(sums))].tolist()]


def _swap_pairs(moments: NDArray[np.float64]) -> list[int]:
    """Make the best swap of two blades until none helps, from the order given and from seeded shuffles."""
    count, random = len(moments), np.random.default_rng(0)
    directions, (a, b) = _directions(count), np.triu_indices(count, 1)
    chords, rounding = directions[a] - directions[b], 1e-12 * np.ptp(moments)

    def descend(order: NDArray[np.int64]) -> tuple[float, list[int]]:
        while True:
            placed = moments[order]
            total = placed @ directions
            after = abs(total + (placed[b] - placed[a]) * chords)
            best = after.argmin()
            if after[best] >= abs(total) - rounding:
                return float(abs(total)), order.tolist()
            order[[a[best], b[best]]] = order[[b[best], a[best]]]

    return min(map(descend, [np.arange(count), *(random.permutation(count) for _ in range(_STARTS))]))[1]
