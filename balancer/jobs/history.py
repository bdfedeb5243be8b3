"""Decides which of a job's runs the fit may learn from."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from balancer.jobs.records import RunRecord
from balancer.reading import Reading
from balancer.settings import Rotor
from balancer.solve import Run, Weight
from balancer.solve.fit import Estimate, fit_runs, missing_trial
from balancer.solve.mistakes import Mistake, diagnose, repeats
from balancer.vectors import Convention

_CONTRADICTED = 1e-4
_UNKNOWN_GMM, _UNKNOWN_ERROR = 1e-9, 1e18  # a weight of nothing, which may be off by any amount


@dataclass
class History:
    records: list[RunRecord] = field(default_factory=list)
    runs: list[Run] = field(default_factory=list)
    """The same, ready for the fit."""
    unknown: tuple[Weight, ...] = ()
    """Stand for whatever is on the rotor that the ledger does not know of."""
    mistake: Mistake | None = None
    """What is wrong with the last record, which is then not among `records`."""
    ever_mistaken: bool = False
    prior: Estimate | None = None
    """None too once a check run has cast doubt on it."""


def review(
    records: Sequence[RunRecord],
    reading_of: Callable[[RunRecord], Reading],
    rotor: Rotor,
    prior: Estimate | None,
    convention: Convention,
) -> History:
    history, planes = History(prior=prior), len(rotor.plane)
    suspect: Run | None = None
    for record in records:
        run = Run(reading_of(record), record.weights + rotor.key_excess + history.unknown)
        mistake = None
        if record.kind == "check" and (history.prior or not missing_trial(history.runs, planes)):
            mistake = diagnose(history.runs, run, planes, history.prior, convention)
        left_so = mistake and suspect and suspect.weights == run.weights and repeats(suspect.reading, run.reading)
        if left_so or (history.prior and _contradicts(history.prior, [*history.runs, run], mistake)):
            # Something is not as the ledger or the calibration says. Go on from what is measured.
            history.unknown += tuple(
                Weight(p + 1, _UNKNOWN_GMM, record.number, 1, _UNKNOWN_ERROR) for p in range(planes)
            )
            run = Run(run.reading, record.weights + rotor.key_excess + history.unknown)
            mistake, history.prior = None, None
        history.mistake, suspect = mistake, run if mistake else None
        if mistake:
            history.ever_mistaken = True
            del history.records[mistake.sound_runs :], history.runs[mistake.sound_runs :]
        else:
            history.records.append(record)
            history.runs.append(run)
    return history


def _contradicts(prior: Estimate, runs: list[Run], mistake: Mistake | None) -> bool:
    if mistake:
        return mistake.notice.code == "rig_not_repeating"
    changed = runs[-1].weights != runs[0].weights
    return changed and fit_runs(runs, prior.value.shape[1], prior).consistency < _CONTRADICTED
