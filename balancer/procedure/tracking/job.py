"""Leads through a tracking job, from the static tip masses to a measured verdict."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from balancer.blades import RegimeReading
from balancer.procedure.records import typed_label
from balancer.procedure.requests import BACK, QUIT, Ask, Choose, Commit, Flow, Tell, Verdict
from balancer.procedure.tracking import forms, measuring
from balancer.procedure.tracking.state import TrackState, as_steps
from balancer.reading import Notice, Reading
from balancer.solve.tracking import judging
from daq.recording import Floats, Recording

_MOST_ALIKE_RUNS, _MOST_UNATTENDED_CORRECTIONS = 5, 6
_LOCK_OUT = "Stop the rotor and lock the drive out."
_FIRST_STEP = "There is no step before this one."
SIMULATORS_COEFFICIENTS = Notice(
    "simulated_coefficients",
    "This rotor's coefficients are the simulator's, so they order nothing here. Trial moves will learn the real ones. "
    "If you have typed real ones over them, delete simulated_coefficients from its file.",
)


@dataclass
class Tracking:
    job: TrackState
    asks_serial: bool = False
    table: Sequence[RegimeReading] | None = None
    """The next run's readings, where they are not to be typed."""

    def run(self) -> Flow[None]:
        if self.asks_serial and (serial := (yield Ask("serial", "Serial number", "none", typed_label))) != BACK:
            yield from self._keep(self.job.with_serial(serial))
        while not self.job.ending:
            job = self.job
            if job.start is None:
                yield from self._set_up()
            elif not job.tips_matched:
                yield from self._match_tips()
            elif job.standing.next == "measure" or job.unmeasured.any():
                yield from self._run_or_go_back()
            elif job.standing.next == "done":
                yield from self._keep(job.ended())
                yield Tell(Verdict())
            elif job.standing.too_quiet:
                yield from self._question_meter(job.standing.too_quiet)
            else:
                yield from (self._question() if job.standing.next == "question" else self._decide())

    def _keep(self, job: TrackState, recording: Recording | None = None) -> Flow[None]:
        self.job = yield Commit(job, recording)

    def _set_up(self) -> Flow[None]:
        job, zero = self.job, self.job.array(None)
        yield from map(Tell, job.wording.figures())
        yield from map(Tell, job.wording.doubts())
        if job.coefficients_from_job:
            yield Tell(f"The coefficients are those that job {job.coefficients_from_job} ended with.")
        if not job.trusts_coefficients:
            yield Tell(SIMULATORS_COEFFICIENTS)
        question, choices = "Is every adjuster at its zero now?", {"yes": "yes", "no": "no: type their settings"}
        if (answer := (yield Choose("figures", question, "yes", choices))) == BACK:
            yield Tell(_FIRST_STEP, "caution")
            return
        question = "Each adjuster's setting now, so that none is ordered out of its range."
        if (
            start := zero if answer == "yes" else (yield from forms.ask_steps(job, "setting", question, zero, zero))
        ) is not None:
            yield from self._keep(replace(job, start=as_steps(start)))

    def _match_tips(self) -> Flow[None]:
        job, orders = self.job, self.job.wording.tip_orders()
        answer = "yes"
        if orders:
            yield Tell("\nFirst match the blades' static moments.", "heading")
            yield from (Tell(order, "order") for order in orders)
            answer = yield Choose("adjust", "Is that done?", "yes", {"yes": "yes"})
        yield from self._keep(replace(job, start=None) if answer == BACK else replace(job, tips_matched=True))

    def _run_or_go_back(self) -> Flow[None]:
        if (yield from self._run()):
            return
        job = self.job
        if not job.used:
            yield from self._keep(replace(job, start=None))
        elif (
            steps := (yield from self._ask_moves("What has been moved since the last run?", job.unmeasured))
        ) is not None:
            yield from self._keep(job.with_moves(steps))

    def _run(self) -> Flow[bool]:
        """Until one counts. False if the operator goes back."""
        yield Tell(f"\nRun {len(self.job.records) + 1}" + ": as found" * (not self.job.used), "heading")
        if self.job.rig:
            for tries in range(1_000_000):
                if (yield measuring.guard(self.job, unattended=not tries)) == BACK:
                    return False
                if (yield from measuring.measure(self.job, self._keep)):
                    break
        else:
            regimes, self.table = self.table or (yield from forms.ask_readings(self.job.rotor)), None
            if regimes is None:
                return False
            yield from self._keep(self.job.with_run(regimes, Reading(())))
        yield Tell(f"Run {len(self.job.records)} saved.", "keys")
        if self.job.standing.next != "done":
            yield Tell(Verdict())
        return True

    def _ask_moves(self, question: str, shown: Floats) -> Flow[Floats | None]:
        job = self.job
        before = job.array(job.start) + job.standing.spins[-1].moved
        return (yield from forms.ask_steps(job, "moves", f"{question} 0 is no move.", shown, before))

    def _unattended(self, answer: str) -> str:
        """Nobody can vouch for a move on a real rotor, unless its next readings are already in hand."""
        return answer if self.job.simulated or self.table else QUIT

    def _question_meter(self, doubt: Notice) -> Flow[None]:
        yield Tell(doubt)
        choices = {"vouch": "I have checked, and all is right", "repeat": "repeat the run, in its place"}
        if (yield Choose("doubt", "Check before going on.", QUIT, choices)) == "vouch":
            yield from self._keep(self.job.vouching(doubt))
        else:
            yield from self._repeat()

    def _question(self) -> Flow[None]:
        job, standing = self.job, self.job.standing
        assert standing.slip and standing.doubt
        yield Tell(standing.doubt)
        choices = {
            "yes": "yes: it is as the readings show, so put the record right",
            "no": "no: I have looked, and it is as on record",
            "type": "type what was really moved",
            "repeat": "repeat the run",
        }
        # A second doubt is more likely the file's fault than the mechanic's. And a trial may just be too small.
        too_small = job.used[-1].kind == "trial" and standing.slip.code == "move_missing"
        default = "no" if too_small or any(record.looked_into for record in job.records) else "yes"
        prompt = Choose("doubt", "Is that so?", default, choices, unattended=default if job.simulated else QUIT)
        match (yield prompt):
            case "yes":
                yield from self._keep(job.with_last_move(standing.slip.really).vouching(standing.doubt))
            case "no":
                yield from self._keep(job.vouching(standing.doubt))
            case "type":
                yield from self._amend()
            case _:
                yield from self._repeat()

    def _amend(self) -> Flow[None]:
        job, steps = self.job, self.job.standing.last_steps
        if (really := (yield from self._ask_moves("What was really moved before this run?", steps))) is not None:
            yield from self._keep(job.with_last_move(really))

    def _repeat(self) -> Flow[None]:
        """The last run is dropped only once another has been made in its place."""
        before, self.job = self.job, self.job.undone()
        if not (yield from self._run()):
            self.job = replace(self.job, records=(*before.records, *self.job.records[len(before.records) :]))
            yield from self._keep(self.job)

    def _decide(self) -> Flow[None]:
        job, standing = self.job, self.job.standing
        yield from map(Tell, standing.warnings)
        others = {"repeat": "repeat the last run, in its place", "switch": "switch an adjuster off or on"}
        others |= {"amend": "amend the last moves"} if standing.last_steps.any() else {}
        others |= {"finish": "finish without a pass"}
        second_look = standing.looks_mistyped and job.runs_since_moved == 1 and not self.table
        if standing.to_make.any():
            yield from self._tell_orders()
            choices = {"yes": "yes", "no": "no: type what I did", **others}
            default, question = "repeat" if second_look else "yes", "Is that done, just as shown?"
            enough = job.corrections_made >= _MOST_UNATTENDED_CORRECTIONS and not self.table
            prompt = Choose(
                "adjust", question, default, choices, unattended=self._unattended("finish" if enough else default)
            )
        else:
            worth_a_run = (
                standing.next == "again" or standing.lacks_readings
            ) and job.runs_since_moved < _MOST_ALIKE_RUNS
            default = "repeat" if second_look else "measure" if worth_a_run or self.table else "finish"
            question = "Measure again before any move." if standing.next == "again" else "No whole step would help."
            choices = {"measure": "measure once more, and average", "no": "no: I have moved something", **others}
            prompt = Choose("adjust", question, default, choices, unattended=self._unattended(default))
        match (yield prompt):
            case "yes":
                yield from self._keep(job.with_moves(standing.to_make))
            case "no":
                if (steps := (yield from self._ask_moves("What did you move?", standing.to_make))) is not None:
                    yield from (self._keep(job.with_moves(steps)) if steps.any() else self._run())
            case "measure":
                yield from self._run()
            case "switch":
                yield from self._keep(replace(job, off=(yield from forms.ask_switch(job))))
            case "amend":
                yield from self._amend()
            case "finish":
                yield from self._keep(job.ended())
                yield Tell(Verdict())
            case _:
                yield from self._repeat()

    def _tell_orders(self) -> Flow[None]:
        standing, wording = self.job.standing, self.job.wording
        why = "A trial move, to learn what it does" if standing.next == "trial" else "Make all of these moves, or none"
        yield Tell(f"\n{_LOCK_OUT} {why}.", "heading")
        yield from (Tell(order, "order") for order in wording.orders(standing.to_make))
        if standing.next == "correct" and (worst := judging.worst(standing.forecast(standing.to_make))):
            yield Tell(f"That should leave at worst {wording.standing(worst)}.")
