"""One unbroken spell of work at a rig. Whatever happened between two sittings, nobody saw."""

from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta

from balancer.calibration.memory import Confirmation
from balancer.procedure.state import JobState
from balancer.reports.views import JobView
from balancer.settings import Rig

_LONGEST = timedelta(hours=12)


@dataclass
class Sitting:
    _confirmations: list[Confirmation] = field(default_factory=list)

    def confirmations(self, rig: Rig) -> tuple[Confirmation, ...]:
        """Those that still count for the next rotor, oldest first."""
        oldest = datetime.now(UTC) - _LONGEST
        return tuple(c for c in self._confirmations if c.rotors_ago <= rig.confirm_within_rotors and c.at > oldest)

    def note(self, view: JobView, job: JobState) -> None:
        progress = job.progress
        kept = () if progress.ever_mistaken or progress.disproved else self.confirmations(job.method.rig)
        self._confirmations = [c.model_copy(update={"rotors_ago": c.rotors_ago + 1}) for c in kept]
        if progress.confirmed:
            confirmed = Confirmation(job_id=view.id, at=view.updated_at, least_gains=progress.confirmed_gains)
            self._confirmations.append(confirmed)
