"""Leads the operator through one job."""

from functools import partial

from balancer.cli import show
from balancer.cli.spinning import Quit, Spinner
from balancer.cli.station import Station
from balancer.cli.weights import ask_fitted
from balancer.procedure.progress import Step
from balancer.procedure.records import RunKind
from balancer.procedure.wording import Wording
from balancer.reading import Reading
from balancer.solve import Weight
from balancer.solve.runs import without
from balancer.station import recall
from balancer.station.job import Job
from balancer.store import StoreError
from balancer.units import UNITS
from daq.recording import Recording

EXIT_STATUS = {"pass": 0, "fail": 3, "inconclusive": 4, None: 4}
_MOST_UNATTENDED_SPINS = 20


class Dialogue:
    def __init__(self, station: Station, job: Job, *, learn: bool = False) -> None:
        self.station = station
        self.terminal = station.terminal
        self.job = job
        self.learn = learn
        self._may_be_done_already = bool(job.records)  # the operator may have gone on working before a stop
        self.wording = Wording(job.procedure.rig, job.procedure.rotor)

    def run(self) -> None:
        """Until the job is finished or the operator leaves."""
        job = self.job
        if self.station.heartbeat:
            self.station.heartbeat.job_id = job.view.id
        self.terminal.say(show.job_title(job.view), "bold")
        try:
            while job.view.status == "open":
                self._take_step()
        except (Quit, EOFError):
            pass
        finally:
            if job.view.status == "open":
                self.terminal.say(f"\nJob {job.view.id} is saved. Carry on with: balancer balance --resume", "bold")

    def _take_step(self) -> None:
        job, terminal = self.job, self.terminal
        step = job.progress.step
        terminal.warn(job.progress.warnings)
        if job.progress.judgement:
            terminal.say()
            show.verdict(terminal, job.view)
        if step.kind == "done":
            self._finish()
        elif step.kind == "take_trial_off" and step.test:
            terminal.say(self.wording.step(step), "bold")
            if self._choose("Is that done?", {"yes": "done"}, "yes"):
                job.settle_trial(stayed_on=False)
        elif step.kind == "question":
            self._ask_about(step)
        elif step.kind == "take_trial_off":
            terminal.say(self.wording.step(step), "bold")
            choices = {"no": "I took it off", "yes": "it stays on"}
            question = f"Does the trial weight stay on plane {step.change.take_off[0].plane}?"
            if answer := self._choose(question, choices, "no"):
                job.settle_trial(answer == "yes")
        elif step.kind == "stuck":
            self._choose(self.wording.step(step), {}, "quit")
        elif chosen := self._step_wanted():
            terminal.say(f"\n{self.wording.step(chosen)}", "bold")
            self._show_orders(chosen)
            if self._may_be_done_already and chosen.change.add:
                terminal.say(
                    "If you have done this already, do NOT do it again. Just type what is there.", "bold yellow"
                )
            self._may_be_done_already = False
            fitted = ask_fitted(terminal, self.wording, chosen.change.add, chosen.keep)
            if step.kind == "trial" and not fitted:
                terminal.say("A trial run needs a weight.", "yellow")
            else:
                self._spin(step.kind, chosen.keep + fitted, fitted if step.kind == "trial" else (), step.test)

    def _ask_about(self, step: Step) -> None:
        """Neither Enter nor a habitual letter sets a doubt aside."""
        choices = {"vouch": "I have checked, and all is right", "undo": "undo the run", "quit": "quit"}
        answer = self.terminal.choose(self.wording.step(step), choices, "quit")
        if answer == "quit":
            raise Quit
        if answer == "vouch" and step.doubt:
            self.job.vouch(step.doubt)
        else:
            self._undo(self.job.used[-1].weights)

    def _finish(self) -> None:
        lesson, notices = recall.lesson_of(self.job) if self.learn else (None, [])
        self.job.finish(lesson)
        self.terminal.warn(notices)

    def _step_wanted(self) -> Step | None:
        """The next step, unless the operator would rather do something else."""
        job, progress = self.job, self.job.progress
        if not job.used or (job.used[-1].trial_stayed_on is not None and not progress.combined):
            return progress.step  # the operator has just been asked, or there is nothing to ask
        choices, default = {"go": "go on"}, "go"
        if progress.combined:
            choices["combine"] = "replace the weights on the rotor with fewer"
        if progress.judgement:
            choices["finish"] = "finish with this verdict"
            spent = job.view.corrections_made >= job.procedure.rotor.most_corrections
            again = progress.step.kind == "check" and not (progress.step.change.add or progress.step.change.take_off)
            repeated = again and [record.weights for record in job.used[-3:]] == 3 * [job.used[-1].weights]
            hopeless = again and progress.step.expected and progress.judgement.verdict == "fail"
            if (spent and not (again or progress.step.test)) or repeated or hopeless:
                default = "finish"
        answer = self._choose("Next?", choices, default)
        if answer == "finish":
            self._finish()
        return {"go": progress.step, "combine": progress.combined}.get(answer or "")

    def _choose(self, question: str, choices: dict[str, str], default: str) -> str | None:
        """One of `choices`, or None when the operator has repeated or undone the last run instead."""
        job = self.job
        always = {"repeat": "repeat the run", "undo": "undo it", "quit": "quit"}
        answer = self.terminal.choose(question, choices | always, default)
        last = job.used[-1]
        if answer == "quit":
            raise Quit
        if answer == "repeat":
            self._spin(last.kind, last.weights, last.trial, last.test)
        elif answer == "undo":
            self._undo(last.weights)
        return answer if answer in choices else None

    def _undo(self, on_rotor: tuple[Weight, ...]) -> bool:
        """Holes cannot be taken back, so a job never forgets one."""
        job, terminal = self.job, self.terminal
        before = job.used[-2].weights if len(job.used) > 1 else ()
        forgotten = without(on_rotor, before)
        if any(weight.depth_mm for weight in forgotten):
            terminal.say("Drilled holes cannot be undone. Measure the rotor as it is, and trim from there.", "yellow")
            return False
        number = job.used[-1].number
        job.undo()
        terminal.say(
            f"Run {number} is undone.{' Take off any weight that was fitted for it or since.' if forgotten else ''}",
            "bold",
        )
        return True

    def _show_orders(self, step: Step) -> None:
        units = UNITS[self.job.procedure.rig.display.units]
        for order in (*map(self.wording.take_off, step.change.take_off), *map(self.wording.order, step.change.add)):
            self.terminal.say(f"  {order}", "bold reverse")
        if step.expected:
            radii_g = {c.plane: c.radius_95_g for c in self.job.progress.trim}
            stripped = {weight.plane for weight in step.change.take_off}
            for total in self.job.progress.corrections:
                if total.plane in stripped:  # what comes off is known less well than the measured rest
                    radii_g[total.plane] = max(radii_g[total.plane], total.radius_95_g)
            doubts = ", ".join(f"± {units.mass.text(g, 2)} in plane {plane}" for plane, g in radii_g.items())
            self.terminal.say(f"  Sure to {doubts} (95%). Fitted just so, it should leave:")
            for left, limit_gmm in zip(step.expected.bearings_gmm, step.expected.tolerance.bearings_gmm, strict=True):
                self.terminal.say(f"  {show.bearing_text(left.name, left.amplitude, left.radius_95, limit_gmm, units)}")

    def _spin(self, kind: RunKind, weights: tuple[Weight, ...], trial: tuple[Weight, ...], test: bool) -> None:
        """Measures until a run is accepted or the operator goes back."""
        job, terminal = self.job, self.terminal

        def keep(measured: list[tuple[Recording, Reading]]) -> None:
            try:
                job.add_run(kind, weights, trial, measured, test)
            except StoreError:
                terminal.say("Stop the rotor, and touch it only once you can see that it has stopped.", "bold")
                raise
            terminal.say(f"Run {len(job.records)} saved:", "bold")

        spinner = Spinner(self.station, job.procedure, job.used[0].reading if job.used else None, len(job.records))
        spinner.announce(weights)
        choices = {"go": "measure", "back": "back", "quit": "quit"} | (
            {"undo": "undo the last run"} if job.used else {}
        )
        while (answer := terminal.choose("Close the guard and start the rotor.", choices, "go")) != "back":
            if answer == "quit" or (terminal.unattended and len(job.records) >= _MOST_UNATTENDED_SPINS):
                raise Quit
            if answer == "undo":
                if self._undo(weights):
                    return
            elif spinner.measure(kind, weights, partial(job.procedure.sure_enough, job.progress), keep):
                return
            elif terminal.unattended:
                raise Quit
        self._may_be_done_already = True
