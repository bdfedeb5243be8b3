"""What may have gone wrong at a run that surprised: each usual slip, as a change to what is on record."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from balancer.reading import Notice
from balancer.solve.runs import Run, Shift, Weight, unbalance_by_plane_gmm, weights_for, without
from balancer.vectors import Convention, angle_of_deg

# Each against "all is well", before the run is seen.
_SLIP_ODDS, _MISTYPED_ODDS, _ROUGH_ODDS = 1 / 45, 1 / 300, 1 / 30
_UNEXPLAINED_ODDS, _STALE_ODDS = 1 / 100, 1 / 20
_OF_A_TRIM = 0.03  # a trim is often as small as the scatter, which would then pass for any slip with it
_LESS_USUAL = 0.2
_ROUGH_ERROR = 0.12  # a correction that removes 80% is an ordinary one
_SHIFT_SHARES = (0.35, 1.0, 5.0)
MISTYPED_BY = (10, 28.35, 100, 1000)
_MOST_PLANES_TOLD_APART = 6
_MISSING = "weight_missing"
_FLEW_OFF = "seems not to be on the rotor. Fit it, or find where it flew to, and run again."

UNEXPLAINED = Notice(
    "rig_not_repeating",
    "This run is not what the earlier runs predict, and no slip with the weights explains it: the rotor or the rig "
    "has changed. Look for a loose weight, bearing, sensor, cable or tach mark, then run again.",
)
MISTYPED, PHASE_REVERSED, MIRRORED, LEFT_ON = "mass_mistyped", "phase_reversed", "angle_mirrored", "trial_left_on"


@dataclass(frozen=True)
class Slip:
    notice: Notice | None
    """None for weights that were only fitted less exactly than usual, which is nothing to put right."""
    odds: float
    found_at: int
    """The index of the run that showed it."""
    since: int
    until: int | None = None
    """The first run that it no longer touched."""
    swaps: tuple[tuple[Weight | None, tuple[Weight, ...]], ...] = ()
    """Each a weight on record, or None, and what was really there."""
    shift: Shift | None = None

    @property
    def code(self) -> str | None:
        return self.notice.code if self.notice else None

    @property
    def planes(self) -> list[int]:
        """Those whose weights were not as on record."""
        return sorted({weight.plane for told, there in self.swaps for weight in (told, *there) if weight})

    def touches(self, index: int) -> bool:
        return self.since <= index and (self.until is None or index < self.until)

    def really(self, weights: tuple[Weight, ...]) -> tuple[Weight, ...]:
        swaps = [(told, there) for told, there in self.swaps if told is None or told in weights]
        return without(weights, (told for told, _ in swaps if told)) + tuple(w for _, there in swaps for w in there)

    def amended(self, run: Run) -> Run:
        reading = run.reading
        if self.code == PHASE_REVERSED:
            reading = replace(reading, channels=tuple(replace(v, phase_deg=-v.phase_deg) for v in reading.channels))
        return Run(reading, self.really(run.weights), run.name, run.shifts + ((self.shift,) if self.shift else ()))


@dataclass(frozen=True)
class _Fitted:
    """A weight on record, as the part that was there already and the part that has just gone on."""

    told: Weight
    kept: tuple[Weight, ...]
    new: Weight


@dataclass(frozen=True)
class Circumstances:
    planes: int
    corrections: frozenset[int]
    """The indices of the runs whose weights are a correction, and not a trial."""
    convention: Convention
    calibrated: bool = False
    from_table: bool = False
    """Then a weight may be a plane's total, and nobody has seen how phase was counted."""
    phase_unseen: bool = False
    """The same of phase alone."""
    in_the_field: bool = False
    """Weights go on less exactly than at a balancing machine, as they do in a table."""
    as_recorded: frozenset[int] = frozenset()
    """The indices of the runs whose weights someone has looked at since, and vouched for."""


def possible_slips(runs: Sequence[Run], given: Circumstances) -> Iterator[Slip]:
    """Those that the last of the runs may be the first to show."""
    last = len(runs) - 1
    may_be_stale = given.calibrated and runs[last].weights != runs[last - 1].weights
    is_trim = any(index < last and runs[index].weights for index in given.corrections)
    for share in _SHIFT_SHARES:
        yield Slip(
            UNEXPLAINED,
            (_STALE_ODDS if may_be_stale and not is_trim else _UNEXPLAINED_ODDS) / max(1, share),
            last,
            last,
            shift=Shift(last, share),
        )
    if given.from_table or given.phase_unseen:
        yield Slip(_phase_reversed(given.convention), 1.5 * _SLIP_ODDS, last, since=0)
    trusted = last in given.as_recorded
    if last in given.corrections and not trusted:
        yield from _left_on(runs, given)
    for fitted in _ways_fitted(runs, given):
        for notice, odds, which, change in _wrongly_fitted(runs, fitted, given):
            if trusted and notice:
                continue
            # A weight that has been through a run can still fly off, but it cannot be fitted wrongly any more.
            if runs[last].weights != runs[last - 1].weights or (notice and notice.code == _MISSING):
                swaps = tuple((f.told, (*f.kept, *change(f.new))) for f in which)
                yield Slip(notice, odds * (_OF_A_TRIM if is_trim and notice else 1), last, last, swaps=swaps)


def _ways_fitted(runs: Sequence[Run], given: Circumstances) -> Iterator[list[_Fitted]]:
    """Of the weights that went on last."""
    now = runs[-1].weights
    index = next((i for i in reversed(range(len(runs))) if runs[i].weights != now), None)
    if index is None or not (new := without(now, runs[index].weights)):
        return
    yield [_Fitted(weight, (), weight) for weight in new]
    if given.from_table and index in given.corrections and len({w.plane for w in new}) == len(new):
        gone = without(runs[index].weights, now)
        trims = {
            w.plane: w
            for w in weights_for(unbalance_by_plane_gmm(new, given.planes) - unbalance_by_plane_gmm(gone, given.planes))
        }
        yield [
            _Fitted(w, tuple(old for old in gone if old.plane == w.plane), replace(trims[w.plane], error=w.error))
            for w in new
            if w.plane in trims
        ]


_Change = Callable[[Weight], tuple[Weight, ...]]


def _wrongly_fitted(
    runs: Sequence[Run], fitted: list[_Fitted], given: Circumstances
) -> Iterator[tuple[Notice | None, float, list[_Fitted], _Change]]:
    planes, convention = sorted({f.new.plane for f in fitted}), given.convention
    corrects = len(runs) - 1 in given.corrections
    if any(f.new.error for f in fitted):
        yield None, _ROUGH_ODDS, fitted, lambda w: (replace(w, error=max(_ROUGH_ERROR, 2 * w.error)),)
    singly = [(plane,) for plane in planes if len(planes) <= _MOST_PLANES_TOLD_APART]
    for group in dict.fromkeys([tuple(planes), *singly]) if planes else ():
        theirs, where = [f for f in fitted if f.new.plane in group], named_planes(group)
        if corrects or given.from_table:
            for ratio in (*MISTYPED_BY, *(1 / by for by in MISTYPED_BY if by < 100)):
                yield _mistyped(where, ratio), _MISTYPED_ODDS, theirs, _scaled(ratio)
        if not corrects:
            continue
        message = (
            f"The correction in {where} seems to be on the wrong side of the trial weight's place (the mark, if "
            f"there was no trial): its angle was counted the wrong way. Angles run {convention.direction}. Move it "
            "to the same distance on the other side, and run again."
        )
        # Someone who counts the wrong way does so in every plane.
        odds = _SLIP_ODDS * (1 if len(group) == len(planes) else _LESS_USUAL**2)
        yield Notice(MIRRORED, message), odds, theirs, _mirrored(runs, given)
        message = (
            f"The correction in {where} seems to be on the opposite side, or metal was removed instead of added "
            "(or the reverse). Move it by 180°, and run again."
        )
        yield Notice("weight_opposite", message), _SLIP_ODDS, theirs, _scaled(-1)
        yield Notice(_MISSING, f"The correction in {where} {_FLEW_OFF}"), _SLIP_ODDS, theirs, lambda w: ()
    if not corrects:
        return
    for one in fitted:
        if sum(other.new.plane == one.new.plane for other in fitted) > 1:
            message = f"The weight {_place(one.new, convention)} {_FLEW_OFF}"
            yield Notice(_MISSING, message), _SLIP_ODDS * _LESS_USUAL, [one], lambda w: ()
    radii_mm = {f.new.plane: f.new.radius_mm for f in fitted}
    for a, b in combinations(range(1, given.planes + 1), 2):
        if b == a + 1 or given.planes <= _MOST_PLANES_TOLD_APART:
            message = (
                f"The corrections for planes {a} and {b} seem to be in each other's plane. Swap them, keeping each "
                "one's angle, and run again."
            )
            theirs = [f for f in fitted if f.new.plane in (a, b)]
            yield Notice("planes_swapped", message), _SLIP_ODDS, theirs, _swapped(a + b, radii_mm)


def _scaled(ratio: float) -> _Change:
    return lambda w: (replace(w, mass_g=ratio * w.mass_g),)


def _swapped(both: int, radii_mm: dict[int, float]) -> _Change:
    return lambda w: (replace(w, plane=both - w.plane, radius_mm=radii_mm.get(both - w.plane, w.radius_mm)),)


def _mirrored(runs: Sequence[Run], given: Circumstances) -> _Change:
    """About where each plane's first trial sat."""
    fitted_gmm = np.array([unbalance_by_plane_gmm(run.weights, given.planes) for run in runs])
    changes_gmm = (fitted_gmm - fitted_gmm[0]).T * (not given.calibrated)
    trials_deg = [next((angle_of_deg(u) for u in column if u), 0.0) for column in changes_gmm]
    return lambda w: (replace(w, angle_deg=2 * trials_deg[w.plane - 1] - w.angle_deg),)


def _left_on(runs: Sequence[Run], given: Circumstances) -> Iterator[Slip]:
    """It never came off, or it went back on with the first correction. After a check without it, it is gone."""
    last = len(runs) - 1
    first_check = last == min(given.corrections)
    removed = [
        (since, w) for since in range(1, len(runs)) for w in without(runs[since - 1].weights, runs[since].weights)
    ]
    for since, weight in removed[-2 * _MOST_PLANES_TOLD_APART :]:
        place = _place(weight, given.convention)
        notice = Notice(
            LEFT_ON, f"The trial weight {place} seems to be still on the rotor. Take it off, and run again."
        )
        for start in {since, last if first_check else since}:
            yield Slip(notice, _SLIP_ODDS, last, start, swaps=((None, (weight,)),))
        if first_check and since < last:
            message = (
                f"The trial weight {place} seems to have stayed on for the later trials, and to be off now. "
                "That is allowed for. Check that it is off."
            )
            yield Slip(Notice(LEFT_ON, message), _SLIP_ODDS, last, since, until=last, swaps=((None, (weight,)),))
    if len(removed) > 1 and first_check:
        notice = Notice(LEFT_ON, "The trial weights seem to be still on the rotor. Take them off, and run again.")
        yield Slip(notice, _SLIP_ODDS * _LESS_USUAL, last, last, swaps=((None, tuple(w for _, w in removed)),))


def _mistyped(where: str, ratio: float) -> Notice:
    strength = f"{ratio:.0f} times as much as" if ratio > 1 else f"1/{1 / ratio:.0f} of what"
    return Notice(
        MISTYPED,
        f"The last weight in {where} did about {strength} the earlier runs predict. A mass or radius seems to be "
        "mistyped or in the wrong unit (1 oz is 28.35 g): that weight's, or the trial's. Weigh both again.",
    )


def _phase_reversed(convention: Convention) -> Notice:
    other = "lead" if convention.phase == "lag" else "lag"
    return Notice(
        PHASE_REVERSED,
        f"The runs agree only if the meter counts phase as {other}, not {convention.phase}, or if the weights' angles "
        f"were not counted {convention.direction} but the other way. The answers allow for that: count their "
        f"angles the same way round as you counted the last row's. Next time, give the phase as {other}.",
    )


def _place(weight: Weight, convention: Convention) -> str:
    return f"at {convention.angle_deg(weight.angle_deg):.0f}° {convention.direction} in plane {weight.plane}"


def named_planes(planes: Sequence[int]) -> str:
    return f"plane {planes[0]}" if len(planes) == 1 else f"planes {', '.join(map(str, planes[:-1]))} and {planes[-1]}"
