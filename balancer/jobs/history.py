"""Decides which of a job's runs the fit may learn from."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from balancer.jobs.records import RunRecord
from balancer.reading import Reading
from balancer.solve import Run, Weight
from balancer.solve.fit import Estimate
from balancer.solve.mistakes import Mistake, diagnose, repeats
from balancer.vectors import Convention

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


def review(
    records: Sequence[RunRecord],
    reading_of: Callable[[RunRecord], Reading],
    planes: int,
    prior: Estimate | None,
    convention: Convention,
) -> History:
    history = History()
    suspect: Run | None = None
    for record in records:
        run = Run(reading_of(record), record.weights + history.unknown)
        mistake = diagnose(history.runs, run, planes, prior, convention) if record.kind == "check" else None
        if mistake and suspect and suspect.weights == run.weights and repeats(suspect.reading, run.reading):
            # The operator has left it so, and the rig repeats. Trim from here, with the coefficients as they were.
            history.unknown += tuple(
                Weight(p + 1, _UNKNOWN_GMM, record.number, 1, _UNKNOWN_ERROR) for p in range(planes)
            )
            run, mistake = Run(run.reading, record.weights + history.unknown), None
        history.mistake, suspect = mistake, run if mistake else None
        if mistake:
            history.ever_mistaken = True
            del history.records[mistake.sound_runs :], history.runs[mistake.sound_runs :]
        else:
            history.records.append(record)
            history.runs.append(run)
    return history
