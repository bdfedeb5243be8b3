"""What no weight can settle, and only the operator can: is this the right rotor, and is its file right?"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np
from scipy.special import chdtrc

from balancer.jobs import safety
from balancer.jobs.memory import Memory, TypeMemory
from balancer.jobs.progress import Progress, Step
from balancer.jobs.records import RunRecord
from balancer.reading import Notice, Reading
from balancer.settings import Rig, Rotor
from balancer.solve import Weight
from balancer.solve.fit import Fit
from balancer.solve.runs import values_of
from balancer.units import figure, rad_per_s

LEVER_RULE, MASS = "lever_rule_broken", "rotor_mass_implausible"
OF_THE_TYPE = (LEVER_RULE, MASS)
"""These are asked once for a type of rotor, and the others for each rotor."""

_LEVER_SLACK = 0.35  # sensors' gains and flexing supports may be off by this much together
_FAR_BELOW_USUAL, _BELOW_ALL = 5, 1.5
_REPEATS, _NO_COINCIDENCE = 1e-3, 100
_MOST_TIMES_SOLID = 10  # the planes may be on a hub, at a third of the rotor's radius


def settled(records: Sequence[RunRecord], usual: TypeMemory) -> set[str]:
    """The codes of the doubts that an operator has set aside."""
    return {doubt.code for record in records for doubt in record.vouched}.union(usual.vouched)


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


def of_lever_rule(ratios: Mapping[int, float]) -> Iterator[Notice]:
    for plane, ratio in list(ratios.items())[:1]:
        what = "is shared between the bearings otherwise than its place allows"
        if abs(math.log(ratio)) > math.log(1.25):
            what = f"makes {figure(ratio, 2)} times the force that its mass, radius and speed allow"
        yield Notice(
            LEVER_RULE,
            f"A weight in plane {plane} {what}. Check that its mass was typed rightly and in the right unit, that no "
            "other trial weight was left on, the plane's radius and position in the rotor's file, and that sensor A "
            "is at bearing A and reads true newtons.",
        )


def off_the_lever_rule(rig: Rig, rotor: Rotor, reading: Reading, fit: Fit) -> dict[int, float] | None:
    """The planes that are, each with its force over the expected. None unless hard bearings are read in newtons.

    There a weight's force is its unbalance × ω², shared between the bearings by the lever rule.
    """
    if safety.forces_gmm(rig, rotor, reading) is None or len(reading.channels) != 2 * len(rotor.speeds_rpm):
        return None
    allowed = np.vstack([np.abs(rotor.geometry.levers) for _ in rotor.speeds_rpm])
    per_gmm = np.repeat([1e-6 * rad_per_s(rpm) ** 2 for rpm in rotor.speeds_rpm], 2)[:, None]
    found, doubt = np.abs(fit.influence.value) / per_gmm, fit.influence.radius_95 / per_gmm
    off = np.any(np.abs(found - allowed) - doubt / 2 > _LEVER_SLACK * allowed.max(axis=0), axis=0)
    ratios = np.linalg.norm(found, axis=0) / np.linalg.norm(allowed, axis=0)
    return {int(index) + 1: max(float(ratios[index]), 1e-9) for index in np.flatnonzero(off)}


def of_first_reading(first: Reading, fit: Fit, memory: Memory, serial: str | None, passes: bool) -> Iterator[Notice]:
    """A rotor that was balanced here before may well be quiet, and the same serial may be measured twice."""
    size, last = float(np.linalg.norm(values_of(first))), memory.last_rotor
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
