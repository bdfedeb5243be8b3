"""The procedure with no tach: a baseline and three trials give a correction, and a check run judges it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from balancer.jobs.knowledge import Knowledge
from balancer.jobs.procedure import Procedure
from balancer.jobs.progress import Progress, Step
from balancer.jobs.records import RunKind, RunRecord
from balancer.jobs.speeds import check_speeds
from balancer.jobs.trials import by_hand, first_trial_gmm
from balancer.reading import Notice, Reading
from balancer.settings import Rig, Rotor
from balancer.signal import SignalOptions
from balancer.signal.columns import sensor_columns
from balancer.signal.tachless import analyze_without_tach
from balancer.solve import Weight
from balancer.solve.correction import as_masses
from balancer.solve.fit import RADIUS_95_PER_RMS, Estimate
from balancer.solve.four_run import FourRun, four_run
from balancer.solve.placement import Change
from balancer.solve.runs import unbalance_by_plane_gmm
from daq.errors import InputError
from daq.recording import Recording

_TRIALS = 3
_RUN_UP_SHARE = 0.3  # of each recording is left out, since nothing says when the speed is steady


def procedure_for(rig: Rig, rotor: Rotor, knowledge: Knowledge) -> Procedure:
    return (FourRunProcedure if rotor.solver.method == "four-run" else Procedure)(rig, rotor, knowledge)


@dataclass(frozen=True)
class FourRunProcedure(Procedure):
    has_tach: ClassVar[bool] = False

    def read(self, kind: RunKind, recording: Recording, options: SignalOptions) -> Reading:
        steady = recording.part(round(_RUN_UP_SHARE * len(recording)), len(recording))
        return analyze_without_tach(
            steady, self.rotor.balancing_rpm, sensor_columns(recording, options.tach, options.channels)
        )

    def assess(self, records: Sequence[RunRecord]) -> Progress:
        progress = Progress(Step("initial"), check_speeds(self.rotor))
        baseline: RunRecord | None = None
        trials: dict[tuple[Weight, ...], RunRecord] = {}
        solved: FourRun | None = None
        sensor = 0
        for record in (record for record in records if not record.discarded):
            if record.kind == "initial":
                sensor = int(np.argmax([vector.amplitude for vector in record.reading.channels]))
            if record.trial:
                trials[record.trial] = record
            else:
                baseline, trials = record, {}
                progress = self._after_baseline(progress, record, solved, sensor)
            assert baseline is not None
            if progress.judgement and progress.judgement.verdict == "pass" and not trials:
                continue
            if len(trials) < _TRIALS:
                step = self._trial_step(baseline, list(trials))
                progress = replace(progress, step=step, warnings=(), judgement=None if trials else progress.judgement)
                continue
            vectors = [self.prepared([r.reading]).channels[sensor] for r in (baseline, *trials.values())]
            fitted_gmm = [complex(unbalance_by_plane_gmm(weights, 1)[0]) for weights in trials]
            try:
                solved = four_run(vectors[0], list(zip(fitted_gmm, vectors[1:], strict=True)))
            except InputError as error:
                progress = Progress(Step("stuck", baseline.weights), (Notice(error.code, str(error)),))
            else:
                progress = self._after_trials(progress, baseline, solved)
        return progress

    def _after_baseline(self, progress: Progress, record: RunRecord, solved: FourRun | None, sensor: int) -> Progress:
        if solved is None:
            return progress
        vectors = self.prepared([record.reading]).channels
        vector = vectors[sensor]
        size_gmm = vector.amplitude / solved.reading_per_gmm
        scale_error = float(solved.correction_gmm.radius_95[0] / abs(solved.correction_gmm.value[0]))
        doubt_gmm = math.hypot(vector.radius_95 / solved.reading_per_gmm, size_gmm * scale_error)
        left = Estimate(np.array([size_gmm + 0j]), np.array([[(doubt_gmm / RADIUS_95_PER_RMS) ** 2 + 0j]]))
        # What another sensor reads beyond this one's is not this plane's doing.
        beyond = max(other.amplitude for other in vectors) - vector.amplitude
        unseen_gmm = beyond / solved.reading_per_gmm * float(np.abs(self.rotor.geometry.levers).max())
        judgement = self._judge(left, unseen_gmm, len(vectors))
        if judgement.verdict == "fail":
            judgement = replace(judgement, advice="Without phase, a trim takes three more trial runs.")
        path_gmm = (*progress.path_gmm, left)
        return Progress(Step("done", record.weights), (), progress.corrections, (), None, judgement, path_gmm)

    def _trial_step(self, baseline: RunRecord, tried: list[tuple[Weight, ...]]) -> Step:
        """The first trial's weight again, a third of a turn on."""
        plane = self.rotor.plane[0]
        if not tried:
            wanted_gmm = plane.given_trial_gmm or first_trial_gmm(self.rig, self.rotor, baseline.reading)
            change = by_hand(self.rotor, plane.trial(1, wanted_gmm, baseline.weights))
            return Step("trial" if change.add and not change.take_off else "stuck", baseline.weights, change)
        return Step("trial", baseline.weights, Change(add=tuple(plane.turned(w, 120 * len(tried)) for w in tried[0])))

    def _after_trials(self, progress: Progress, baseline: RunRecord, solved: FourRun) -> Progress:
        trim_gmm, radii_mm = solved.correction_gmm, [self.rotor.plane[0].radius_mm]
        total_gmm = replace(trim_gmm, value=trim_gmm.value + unbalance_by_plane_gmm(baseline.weights, 1))
        trim = as_masses(trim_gmm, radii_mm)
        step = self._placed(trim, baseline.weights)
        made_gmm = unbalance_by_plane_gmm(step.change.add, 1) - unbalance_by_plane_gmm(step.change.take_off, 1)
        step = replace(step, expected=self._judge(replace(trim_gmm, value=made_gmm - trim_gmm.value)))
        path_gmm = progress.path_gmm or (replace(trim_gmm, value=-trim_gmm.value),)
        return Progress(step, solved.warnings, as_masses(total_gmm, radii_mm), trim, path_gmm=path_gmm)
