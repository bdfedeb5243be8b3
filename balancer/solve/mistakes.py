"""When a check run is not what the fit predicted, finds the operator's slip that would explain it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
from scipy.special import chdtrc

from balancer.reading import Notice, Reading
from balancer.solve.fit import RADIUS_95_PER_RMS, Estimate, Fit, fit_runs
from balancer.solve.runs import Run, Weight, unbalance_by_plane_gmm, values_of, without
from balancer.vectors import Convention, angle_of_deg
from daq.recording import Floats

_HAND_ERROR = 0.03  # of a weight just fitted, with the trial's own error on top
_DRIFT = 0.01  # of a reading, from one spin to the next
_PLAUSIBLE, _EXPLAINS, _NOT_REPEATING = 1e-2, 1e-3, 1e-5  # chances of so large a miss
_CLEARLY_LIKELIER, _ABOUT_AS_LIKELY = math.log(100), math.log(10)
_LESS_USUAL = 0.2


@dataclass(frozen=True)
class Mistake:
    notice: Notice
    sound_runs: int
    """How many of the earlier runs, from the first, it leaves unspoilt."""
    unrecorded: tuple[Weight, ...] = ()
    """What was on the rotor in the spoilt runs besides their own weights."""


@dataclass(frozen=True)
class _Story:
    """What may really have been on the rotor."""

    code: str
    message: str
    weights: tuple[Weight, ...]
    odds: float = 1.0
    spoilt_from: int | None = None
    """The run from which the last of `weights` has been on, unrecorded."""


def diagnose(
    earlier: Sequence[Run],
    check: Run,
    planes: int,
    prior: Estimate | None = None,
    convention: Convention | None = None,
    changes: Sequence[tuple[tuple[Weight, ...], tuple[Weight, ...]]] | None = None,
) -> Mistake | None:
    """None if `check` agrees with the earlier runs.

    `changes` are the ways in which its weights may have come about, each as (kept, just fitted). By default the
    weights that the last run did not have were just fitted.
    """
    fit = fit_runs(earlier, planes, prior)
    if changes is None:
        added = without(check.weights, earlier[-1].weights)
        changes = [(without(check.weights, added), added)]
    changes = [(kept, tuple(replace(w, error=max(w.error, _HAND_ERROR)) for w in added)) for kept, added in changes]
    as_told = (*changes[0][0], *changes[0][1])
    chance, likelihood = _agreement(fit, as_told, check.reading)
    if chance > _PLAUSIBLE:
        return None

    convention = convention or Convention()
    stories = list(_left_on(earlier, check, as_told, convention))
    for kept, added in changes:
        stories += _misfitted(kept, added, [0.0] * planes if prior else _trial_angles_deg(earlier, planes), convention)
    ranked = []
    for story in stories:
        its_fit = fit
        if story.spoilt_from is not None:
            amended = [replace(run, weights=(*run.weights, story.weights[-1])) for run in earlier[story.spoilt_from :]]
            its_fit = fit_runs([*earlier[: story.spoilt_from], *amended], planes, prior)
        its_chance, its_likelihood = _agreement(its_fit, story.weights, check.reading)
        if its_chance > _EXPLAINS:
            ranked.append((its_likelihood + math.log(story.odds), story))
    ranked.sort(key=lambda pair: -pair[0])

    if ranked and ranked[0][0] > likelihood + _CLEARLY_LIKELIER:
        score, best = ranked[0]
        rivals = [story for s, story in ranked if story.code != best.code and s > score - _ABOUT_AS_LIKELY]
        message = best.message + (f" If that is not it: {rivals[0].message}" if rivals else "")
        return Mistake(
            Notice(best.code, message), best.spoilt_from or len(earlier), best.weights[-1:] if best.spoilt_from else ()
        )
    if chance > _NOT_REPEATING:
        return None
    message = (
        "The check run is not what the earlier runs predict, and no slip with the weights explains it: the rig "
        "is not repeating. Look for a loose weight, bearing, sensor or tach mark, then run again."
    )
    return Mistake(Notice("rig_not_repeating", message), len(earlier))


def repeats(first: Reading, second: Reading) -> bool:
    """Whether two readings are the same, as far as a rig can be expected to repeat."""
    variance = _noise_variance(first) + _noise_variance(second)
    miss = float(np.sum(np.abs(values_of(first) - values_of(second)) ** 2 / variance))
    return bool(chdtrc(2 * len(variance), 2 * miss) > _EXPLAINS)


def _noise_variance(reading: Reading) -> Floats:
    return np.array(
        [(v.radius_95 / RADIUS_95_PER_RMS) ** 2 + (_DRIFT * v.amplitude) ** 2 + 1e-200 for v in reading.channels]
    )


def _agreement(fit: Fit, weights: Sequence[Weight], reading: Reading) -> tuple[float, float]:
    """With these weights on: the chance of missing the reading by so much, and its log likelihood."""
    predicted = fit.predict(weights)
    covariance = predicted.covariance + np.diag(_noise_variance(reading))
    off = values_of(reading) - predicted.value
    miss = float(np.real(off.conj() @ np.linalg.solve(covariance, off)))
    return float(chdtrc(2 * len(off), 2 * miss)), -miss - float(np.linalg.slogdet(covariance).logabsdet)


def _trial_angles_deg(runs: Sequence[Run], planes: int) -> list[float]:
    """Where each plane's first trial sat."""
    fitted = np.array([unbalance_by_plane_gmm(run.weights, planes) for run in runs])
    return [next((angle_of_deg(u) for u in column if u), 0.0) for column in (fitted - fitted[0]).T]


def _named(planes: Sequence[int]) -> str:
    return f"plane {planes[0]}" if len(planes) == 1 else f"planes {', '.join(map(str, planes[:-1]))} and {planes[-1]}"


def _misfitted(
    kept: tuple[Weight, ...], added: tuple[Weight, ...], trial_angles_deg: list[float], convention: Convention
) -> Iterator[_Story]:
    planes = sorted({weight.plane for weight in added})
    for group in dict.fromkeys([tuple(planes), *((plane,) for plane in planes)] if planes else []):
        theirs = tuple(weight for weight in added if weight.plane in group)
        others, where = (*kept, *without(added, theirs)), _named(group)
        # Someone who counts the wrong way does so in every plane.
        yield _Story(
            "angle_mirrored",
            f"The correction in {where} seems to be on the wrong side of the trial weight's place (the mark, if "
            f"there was no trial): its angle was counted the wrong way. Angles run {convention.direction}. Move it "
            "to the same distance on the other side, and run again.",
            (*others, *(replace(w, angle_deg=2 * trial_angles_deg[w.plane - 1] - w.angle_deg) for w in theirs)),
            1 if len(group) == len(planes) else _LESS_USUAL**2,
        )
        yield _Story(
            "weight_opposite",
            f"The correction in {where} seems to be on the opposite side, or metal was removed instead of added "
            "(or the reverse). Move it by 180°, and run again.",
            (*others, *(replace(w, angle_deg=w.angle_deg + 180) for w in theirs)),
        )
        message = (
            f"The correction in {where} seems not to be on the rotor. Fit it, or find where it flew to, and run again."
        )
        yield _Story("weight_missing", message, others)
    for weight in added:
        if sum(other.plane == weight.plane for other in added) > 1:
            message = (
                f"The weight at {convention.angle_deg(weight.angle_deg):.0f}° {convention.direction} in plane "
                f"{weight.plane} seems not to be on the rotor. Fit it, or find where it flew to, and run again."
            )
            yield _Story("weight_missing", message, (*kept, *without(added, [weight])), _LESS_USUAL)
    radii_mm = {weight.plane: weight.radius_mm for weight in added}
    for a, b in combinations(range(1, len(trial_angles_deg) + 1), 2):
        moved = [(w, {a: b, b: a}.get(w.plane, w.plane)) for w in added]
        yield _Story(
            "planes_swapped",
            f"The corrections for planes {a} and {b} seem to be in each other's plane. Swap them, keeping each "
            "one's angle, and run again.",
            (*kept, *(replace(w, plane=to, radius_mm=radii_mm.get(to, w.radius_mm)) for w, to in moved)),
        )


def _left_on(
    earlier: Sequence[Run], check: Run, as_told: tuple[Weight, ...], convention: Convention
) -> Iterator[_Story]:
    removed: list[Weight] = []
    for after, (run, following) in enumerate(zip(earlier, [*earlier[1:], check], strict=True), start=1):
        for weight in without(run.weights, following.weights):
            removed.append(weight)
            still_on = (
                f"The trial weight at {convention.angle_deg(weight.angle_deg):.0f}° {convention.direction} in plane "
                f"{weight.plane} seems to be still on the rotor. Take it off"
            )
            yield _Story("trial_left_on", f"{still_on}, and run again.", (*as_told, weight))
            if after < len(earlier):
                message = f"{still_on}. It has spoilt the runs since, so take off the correction too and do them again."
                yield _Story("trial_left_on", message, (*as_told, weight), spoilt_from=after)
    if len(removed) > 1:
        message = "The trial weights seem to be still on the rotor. Take them off, and run again."
        yield _Story("trial_left_on", message, (*as_told, *removed), _LESS_USUAL)
