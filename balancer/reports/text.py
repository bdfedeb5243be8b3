"""Wording that screens, pictures and papers share."""

import re

from balancer.reports.views import VectorView, WeightView
from balancer.units import degrees, figure

_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    """XML forbids control characters, and a direction override would turn the figures after it around."""
    return _UNPRINTABLE.sub("\ufffd", text)


def fitted_text(weight: WeightView) -> str:
    """A weight's own text has no sign, unless it is a drilled hole."""
    return f"removed {weight.text}" if weight.mass_g < 0 and not weight.depth_mm else weight.text


def vector_text(vector: VectorView, phase: str) -> str:
    unit = f" {vector.unit}" if vector.unit else ""
    size = f"{figure(vector.amplitude, 4)} ± {figure(vector.radius_95, 2)}{unit}"
    return f"{vector.name}: {size}" + ("" if vector.phase_deg is None else f" at {degrees(vector.phase_deg)} {phase}")
