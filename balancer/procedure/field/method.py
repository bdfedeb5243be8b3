"""The method of a rotor that is judged by its vibration."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from balancer.procedure.field import coefficients
from balancer.procedure.field.standing import JUMP, Standing
from balancer.procedure.field.wording import FieldWording
from balancer.procedure.goal import precise
from balancer.procedure.method import Method
from balancer.procedure.progress import Progress, Step
from balancer.procedure.records import RunKind, RunRecord
from balancer.procedure.speeds import bending_in_service, check_speeds
from balancer.reading import Notice, Reading, Vector
from balancer.settings.installed import InstalledRotor, Meter
from balancer.solve import Run, Weight
from balancer.solve.repeatability import Repeatability
from balancer.solve.runs import largest_amplitude
from balancer.solve.typed import TOO_QUIET, quiet_runs
from balancer.vibration import vibration_unit

_READ_AGAIN = Notice(TOO_QUIET, "The meter read next to nothing, so this run does not count. It was made again.")


@dataclass(frozen=True)
class VibrationMethod(Method):
    rotor: InstalledRotor

    @cached_property
    def wording(self) -> FieldWording:
        return FieldWording(self.rig, self.rotor)

    @cached_property
    def repeatability(self) -> Repeatability:
        return Repeatability.unknown()

    def refusal(self, kind: RunKind, readings: Sequence[Reading]) -> Notice | None:
        for vector in (v for v in readings[0].channels if self._per_unit(v, self.rotor.balancing_rpm) is None):
            message = (
                f"Sensor {vector.name} reads in {vector.unit or 'no stated unit'}, which cannot be held against a "
                f"limit in {self.rotor.tolerance.unit}. Give the sensor its scale and unit in the rig's file, or "
                "give the limit in the sensor's unit. Then start a new job."
            )
            return Notice("vibration_unit_unknown", message)
        return super().refusal(kind, readings)

    def first_warnings(self) -> tuple[Notice, ...]:
        return (*check_speeds(self.rotor), *bending_in_service(self.rotor))

    def figures_in_doubt(self, is_example: bool) -> tuple[Notice, ...]:
        return ()

    def sure_enough(self, progress: Progress, reading: Reading) -> bool:
        return precise(reading)

    def prepared(self, readings: Sequence[Reading], runout: Reading | None = None) -> Reading:
        """In the limit's unit."""
        if isinstance(self.rig, Meter):
            return readings[0]
        whole, sensors = super().prepared(readings, runout), len(readings[0].channels)
        channels = []
        for index, v in enumerate(whole.channels):
            per = self._per_unit(v, self.rotor.speeds_rpm[index // sensors]) or 1
            channels.append(
                Vector(v.name, per * v.amplitude, v.phase_deg, per * v.radius_95, self.rotor.tolerance.unit)
            )
        return replace(whole, channels=tuple(channels))

    def _per_unit(self, vector: Vector, rpm: float) -> float | None:
        """A rig's amplitudes are from zero to peak."""
        unit = self.rotor.tolerance.unit
        if not unit:
            return 1
        ours, theirs = vibration_unit(vector.unit, "peak"), vibration_unit(unit)
        return ours.in_units_of(theirs, rpm) if ours and theirs else 1 if vector.unit == unit else None

    def _before_any_run(self) -> tuple[Notice, ...]:
        return self.first_warnings()

    def _void(self, spun: Sequence[RunRecord]) -> dict[int, Notice]:
        return {} if isinstance(self.rig, Meter) or not self.has_tach else super()._void(spun)

    def _stand(
        self, sound: Sequence[RunRecord], runout: Reading | None, void: dict[int, Notice], on_rotor: tuple[Weight, ...]
    ) -> Progress:
        unbelieved = self._unbelieved(sound)
        slipped = dict.fromkeys(unbelieved.keys() - {sound[-1].number}, _READ_AGAIN)
        if doubt := unbelieved.get(sound[-1].number):
            return Progress(Step("question", on_rotor, doubt=doubt), (doubt,), slipped=slipped)
        sound = [record for record in sound if record.number not in unbelieved]
        readings = [self.prepared([record.reading, *record.other_speeds], runout) for record in sound]
        prior = coefficients.prior_of(self.rotor, self.knowledge.calibration, readings)
        progress = Standing(self.rig, self.rotor, sound, readings, prior, on_rotor).progress()
        progress = replace(progress, slipped={**progress.slipped, **slipped})
        return progress.passing_without(bending_in_service(self.rotor))

    def _unbelieved(self, records: Sequence[RunRecord]) -> dict[int, Notice]:
        """By number, the runs that are too quiet, and that nobody has vouched for. A rig tests its own sensors."""
        if not isinstance(self.rig, Meter):
            return {}
        runs, limit = [Run(record.reading, record.weights) for record in records], self.rotor.tolerance.vibration or 0
        trials = [index for index, record in enumerate(records) if record.trial]
        quiet = quiet_runs(runs, dict.fromkeys(self.rig.points, limit), trials)
        first, *then = (largest_amplitude(run.reading) for run in runs[:2])
        if then and first <= limit and then[0] > JUMP * first:  # it was questioned, and its repeat shows why
            quiet.setdefault(0, _READ_AGAIN)
        return {
            records[index].number: notice
            for index, notice in quiet.items()
            # After an amendment, one that the job has gone on from may look quiet.
            if not records[index].vouched and all(run.weights == runs[index].weights for run in runs[index:][:2])
        }
