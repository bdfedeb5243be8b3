"""What no weight can settle, and only the operator can: is this the right rotor, and is its file right?"""

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from scipy.special import chdtrc

from balancer.calibration.memory import Memory, TypeMemory
from balancer.procedure import safety
from balancer.procedure.lever_rule import LEVER_RULE
from balancer.procedure.progress import Progress, Step
from balancer.procedure.records import RunRecord
from balancer.reading import Notice, Reading
from balancer.settings import Rotor
from balancer.solve import Weight
from balancer.solve.fit import Fit
from balancer.solve.runs import overall_size
from balancer.units import figure

MASS = "rotor_mass_implausible"
OF_THE_TYPE = (LEVER_RULE, MASS)
"""These are asked once for a type of rotor, and the others for each rotor."""

_FAR_BELOW_USUAL, _BELOW_ALL = 5, 1.5
_REPEATS, _NO_COINCIDENCE = 1e-3, 100
_MOST_TIMES_SOLID = 10  # the planes may be on a hub, at a third of the rotor's radius


def settled(records: Sequence[RunRecord], usual: TypeMemory) -> dict[str, Notice]:
    """The doubts that an operator has set aside, in this job or for the type, by their codes."""
    return {doubt.code: doubt for doubt in (*usual.vouched, *(d for record in records for d in record.vouched))}


def question(
    found: Iterable[Notice], records: Sequence[RunRecord], usual: TypeMemory, on_rotor: tuple[Weight, ...]
) -> Progress | None:
    """About the first of the doubts that is not settled."""
    doubt = next((doubt for doubt in found if doubt.code not in settled(records, usual)), None)
    return Progress(Step("question", on_rotor, doubt=doubt), (doubt,)) if doubt else None


def of_mass(rotor: Rotor) -> Iterator[Notice]:
    if rotor.mass_kg > _MOST_TIMES_SOLID * (solid_kg := safety.solid_steel_kg(rotor)):
        yield Notice(
            MASS,
            f"The rotor's file says {rotor.mass_kg:g} kg, and solid steel of its size would weigh "
            f"{figure(solid_kg, 2)} kg. The tolerance grows with the mass. Check mass_kg, and that lengths are in mm.",
        )


def of_first_reading(first: Reading, fit: Fit, memory: Memory, serial: str | None, passes: bool) -> Iterator[Notice]:
    """A rotor that was balanced here before may well be quiet, and the same serial may be measured twice."""
    size, last = overall_size(first), memory.last_rotor
    usual = [math.hypot(*amplitudes) for amplitudes in memory.usual.first_readings]
    if last and serial is not None and serial == last.serial:
        return
    if last and _repeats(last.reading, first, fit, float(np.median(usual or [math.inf]))):
        yield Notice(
            "same_as_last_rotor",
            f"This rotor reads just as the last one did when it left (job {last.job_id}"
            f"{f', serial {last.serial}' if last.serial else ''}). Is that one still on the machine?",
        )
    elif passes and usual and size < min(float(np.median(usual)) / _FAR_BELOW_USUAL, min(usual) / _BELOW_ALL):
        yield Notice(
            "far_below_usual",
            f"This rotor reads only {size / np.median(usual):.0%} of what is usual for a new one of its type. Check "
            "that the right rotor is on the machine and turning, and that no sensor's gain has been changed.",
        )


def _repeats(last: Reading, first: Reading, fit: Fit, usual_size: float) -> bool:
    """Whether they agree, and far more closely than two rotors of the type would by chance."""
    if [vector.name for vector in last.channels] != [vector.name for vector in first.channels]:
        return False
    (before, now), variances = fit.with_variance([last, first])
    variance = variances.sum(axis=0)
    misfit = float(np.sum(np.abs(now - before) ** 2 / variance))
    log_odds = float(np.sum(np.log(usual_size**2 / len(now) / variance))) - misfit
    return bool(chdtrc(2 * len(now), 2 * misfit) > _REPEATS and log_odds > math.log(_NO_COINCIDENCE))
