"""The areas in mm² that carry a joint's load, for one fastener and one plate."""

import math

from simulator.units import RAD_S_PER_RPM

SHEAR_OF_YIELD = 0.6
BEARING_OF_YIELD = {"loose": 0.88, "tight": 1.15}


def thread_root_mm(diameter_mm: float, pitch_mm: float) -> float:
    """Of a 60° metric screw."""
    return diameter_mm - 1.2269 * pitch_mm


def thread_stress_diameter_mm(diameter_mm: float, pitch_mm: float) -> float:
    """The mean of the root and pitch diameters, which gives the tensile stress area."""
    return diameter_mm - 0.9382 * pitch_mm


def tear_out_area(hole_mm: float, edge_mm: float, thickness_mm: float) -> float:
    """Two planes, each the metal ahead of the hole times cos 45°. That is less than any real path to the edge."""
    return 2 * (edge_mm - hole_mm / 2) * math.cos(math.pi / 4) * thickness_mm


def stripping_area(diameter_mm: float, engaged_mm: float) -> float:
    """Half the cylinder: a full thread has more, but the first and last turns are not full."""
    return math.pi * diameter_mm * engaged_mm / 2


def newtons_per_gram(radius_mm: float, rpm: float) -> float:
    return 1e-6 * radius_mm * (rpm * RAD_S_PER_RPM) ** 2
