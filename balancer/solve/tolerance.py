"""Permissible residual unbalance in the two bearing planes, with its derivation."""

import math
from dataclasses import dataclass

INBOARD_SHARES = (0.3, 0.7)
OVERHUNG_SHARES = (0.3, 1.3)


@dataclass(frozen=True)
class Tolerance:
    total_gmm: float
    bearings_gmm: tuple[float, float]
    derivation: tuple[str, ...]


def gmm_per_grade(mass_kg: float, service_rpm: float) -> float:
    """The unbalance of grade G1: the centre of mass orbits at 1 mm/s."""
    return 1000 * mass_kg / (service_rpm * math.tau / 60)


def static_shares(cg_share: float) -> tuple[float, float]:
    """The lever rule. `cg_share` is the centre of mass's distance from bearing A over the span."""
    return abs(1 - cg_share), abs(cg_share)


def by_grade(
    grade: float,
    mass_kg: float,
    service_rpm: float,
    cg_share: float = 0.5,
    overhung_shares: tuple[float, float] = OVERHUNG_SHARES,
) -> Tolerance:
    """After ISO 21940-11.

    >>> round(by_grade(6.3, mass_kg=150, service_rpm=1500).total_gmm)
    6016
    """
    total_gmm = grade * gmm_per_grade(mass_kg, service_rpm)
    inboard = 0 <= cg_share <= 1
    least, most = INBOARD_SHARES if inboard else overhung_shares
    lever = static_shares(cg_share)
    a, b = (min(max(share, least), most) for share in lever)
    held = "" if (a, b) == lever else f", held between {least:g} and {most:g}: {a:.3g} and {b:.3g}"
    derivation = (
        f"After ISO 21940-11, grade G{grade:g}: U = 9549 × {grade:g} × {mass_kg:g} kg / {service_rpm:g} rpm "
        f"in service = {total_gmm:.5g} g·mm",
        f"The centre of mass is at {cg_share:.0%} of the span ({'between the bearings' if inboard else 'overhung'}), "
        f"so the lever rule gives shares of {lever[0]:.3g} and {lever[1]:.3g}{held}",
        f"Bearing A may have {a * total_gmm:.5g} g·mm and bearing B {b * total_gmm:.5g} g·mm",
    )
    return Tolerance(total_gmm, (a * total_gmm, b * total_gmm), derivation)
