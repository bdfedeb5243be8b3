"""Unbalance that is seen on the machine but is not the rotor's own: the arbor's, and a key's."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from balancer.reading import Reading, Vector
from balancer.solve.agreement import agreement
from balancer.solve.fit import fit_runs
from balancer.solve.repeatability import Repeatability
from balancer.solve.runs import Complexes, Run, Weight


def arbor_error(indexed: Sequence[tuple[float, Reading]]) -> Reading:
    """The part of the reading that stays put while the rotor is turned on its arbor by the given angles.

    The rotor is, to the fit, one weight that moves round. Repeated angles show how well it seats.
    """
    runs, known = [Run(reading, (Weight(1, 1, angle_deg),)) for angle_deg, reading in indexed], Repeatability.unknown()
    fit = fit_runs(runs, 1, None, agreement(runs, 1, None, known).teach(known))
    fixed, first = fit.predict(()), indexed[0][1]
    parts = zip(first.channels, fixed.value.tolist(), fixed.radius_95.tolist(), strict=True)
    return replace(first, channels=tuple(Vector.of(v.name, value, radius, v.unit) for v, value, radius in parts))


def in_planes_gmm(unbalance_gmm: complex, position_mm: float, planes_mm: Sequence[float]) -> Complexes:
    """Unbalances in the planes with the same force and, given two planes or more, the same moment."""
    if len(planes_mm) == 1:
        return np.array([unbalance_gmm], dtype=np.complex128)
    force_and_moment = np.array([np.ones(len(planes_mm)), np.subtract(planes_mm, position_mm)])
    return np.asarray(np.linalg.lstsq(force_and_moment, [1, 0])[0] * complex(unbalance_gmm), dtype=np.complex128)
