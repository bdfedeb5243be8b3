"""Which trial weight to ask for next."""

from dataclasses import replace

import numpy as np

from balancer.jobs.history import History
from balancer.jobs.progress import Progress, Step
from balancer.reading import Reading
from balancer.settings import Rig, Rotor
from balancer.solve import Weight, quality
from balancer.solve.placement import Change
from balancer.solve.runs import values_of, without
from balancer.units import rad_per_s


def by_hand(rotor: Rotor, change: Change) -> Change:
    """The change, allowing for the error with which its weights will be fitted."""
    return Change(change.take_off, tuple(replace(weight, error=rotor.placement_error) for weight in change.add))


def first_trial_gmm(rig: Rig, rotor: Rotor, initial: Reading) -> float:
    by_weight_gmm = quality.trial_unbalance_gmm(rotor.mass_kg, max(rotor.speeds_rpm))
    if rig.bearings == "soft" or any(vector.unit != "N" for vector in initial.channels):
        return by_weight_gmm
    # Hard bearings show how much the rotor already carries, and half of that again is safe.
    omega = rad_per_s(max(rotor.speeds_rpm))
    return max(by_weight_gmm, 0.5e6 * float(np.abs(values_of(initial)).max()) / omega**2)


def next_trial(rig: Rig, rotor: Rotor, history: History, on_rotor: tuple[Weight, ...]) -> Progress | None:
    """None once every plane has had a trial that was strong enough, or as strong as the plane allows."""
    initial = history.runs[0].reading
    suggested_gmm = first_trial_gmm(rig, rotor, initial)
    for number, plane in enumerate(rotor.plane, start=1):
        strength, tried_gmm = _last_trial(history, number)
        if strength >= 1:
            suggested_gmm = max(suggested_gmm, tried_gmm)
            continue
        wanted_gmm = tried_gmm * quality.growth_for(strength) or plane.given_trial_gmm or suggested_gmm
        change = plane.trial(number, wanted_gmm, [weight for weight in on_rotor if weight.plane == number])
        if abs(sum(weight.unbalance_gmm for weight in change.add)) > 1.2 * tried_gmm:
            warnings = (quality.small_trial(number, strength),) if tried_gmm else ()
            return Progress(Step("trial", on_rotor, by_hand(rotor, change)), warnings)
    return None


def _last_trial(history: History, plane: int) -> tuple[float, float]:
    """Its strength and its size in g·mm, or zeros."""
    for record, run in zip(history.records[::-1], history.runs[::-1], strict=True):
        if record.trial and record.trial[0].plane == plane:
            before = without(run.weights, record.trial)
            reference = next((r for r in reversed(history.runs) if r.weights == before), history.runs[0])
            change = values_of(run.reading) - values_of(reference.reading)
            size_gmm = abs(sum(weight.unbalance_gmm for weight in record.trial))
            return quality.trial_strength(history.runs[0].reading, change), size_gmm
    return 0.0, 0.0
