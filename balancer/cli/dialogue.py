"""Leads the operator through one job."""

from dataclasses import replace

from balancer.cli import show
from balancer.cli.simulation import point_masses
from balancer.cli.station import Station
from balancer.cli.weights import ask_fitted
from balancer.jobs.job import Job
from balancer.jobs.progress import Step
from balancer.jobs.records import RunKind
from balancer.jobs.views import ReadingView
from balancer.jobs.wording import Wording
from balancer.reading import Notice, Reading
from balancer.solve import Weight
from balancer.units import UNITS
from daq.errors import InputError
from daq.recording import Recording

EXIT_STATUS = {"pass": 0, "fail": 3, "inconclusive": 4, None: 4}
_MOST_UNATTENDED_SPINS = 20


class _Quit(Exception):
    """The operator leaves the job open."""


class Dialogue:
    def __init__(self, station: Station, job: Job) -> None:
        self.station = station
        self.terminal = station.terminal
        self.job = job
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
        except (_Quit, EOFError):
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
            job.finish()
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
            fitted = ask_fitted(terminal, self.wording, chosen.change.add, chosen.keep)
            if step.kind == "trial" and not fitted:
                terminal.say("A trial run needs a weight.", "yellow")
            else:
                self._spin(step.kind, chosen.keep + fitted, fitted if step.kind == "trial" else ())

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
            repeated = len(job.used) > 2 and job.used[-1].weights == job.used[-3].weights
            hopeless = progress.step.expected and not (progress.step.change.add or progress.step.change.take_off)
            if spent or repeated or (hopeless and progress.judgement.verdict == "fail"):
                default = "finish"
        answer = self._choose("Next?", choices, default)
        if answer == "finish":
            job.finish()
        return {"go": progress.step, "combine": progress.combined}.get(answer or "")

    def _choose(self, question: str, choices: dict[str, str], default: str) -> str | None:
        """One of `choices`, or None when the operator has repeated or undone the last run instead."""
        job = self.job
        always = {"repeat": "repeat the run", "undo": "undo it", "quit": "quit"}
        answer = self.terminal.choose(question, choices | always, default)
        last = job.used[-1]
        if answer == "quit":
            raise _Quit
        if answer == "repeat":
            self._spin(last.kind, last.weights, last.trial)
        elif answer == "undo":
            job.undo()
            self.terminal.say(f"Run {last.number} is undone. Take off any weight that was fitted for it.", "bold")
        return answer if answer in choices else None

    def _show_orders(self, step: Step) -> None:
        units = UNITS[self.job.procedure.rig.display.units]
        for order in (*map(self.wording.take_off, step.change.take_off), *map(self.wording.order, step.change.add)):
            self.terminal.say(f"  {order}", "bold reverse")
        if step.expected:
            doubts = ", ".join(
                f"± {units.mass.text(c.radius_95_g, 2)} in plane {c.plane}" for c in self.job.progress.trim
            )
            self.terminal.say(f"  Sure to {doubts} (95%). Fitted just so, it should leave:")
            for left, limit_gmm in zip(step.expected.bearings_gmm, step.expected.tolerance.bearings_gmm, strict=True):
                self.terminal.say(f"  {show.bearing_text(left.name, left.amplitude, left.radius_95, limit_gmm, units)}")

    def _spin(self, kind: RunKind, weights: tuple[Weight, ...], trial: tuple[Weight, ...]) -> None:
        """Measures until a run is accepted or the operator goes back."""
        terminal = self.terminal
        terminal.say("The rotor must now carry " + ("just these:" if weights else "no weights."))
        for weight in weights:
            terminal.say(f"  plane {weight.plane}: {self.wording.weight(weight)}")
        choices = {"go": "measure", "back": "back", "quit": "quit"} | (
            {"undo": "undo the last run"} if self.job.used else {}
        )
        while (answer := terminal.choose("Close the guard and start the rotor.", choices, "go")) == "go":
            if terminal.unattended and len(self.job.records) >= _MOST_UNATTENDED_SPINS:
                raise _Quit
            if self._measure(kind, weights, trial):
                return
            if terminal.unattended:
                raise _Quit
        if answer == "quit":
            raise _Quit
        if answer == "undo":
            self.job.undo()

    def _measure(self, kind: RunKind, weights: tuple[Weight, ...], trial: tuple[Weight, ...]) -> bool:
        job, station, terminal = self.job, self.station, self.terminal
        procedure, options = job.procedure, job.signal_options
        masses, speeds = point_masses(procedure.rotor, weights), procedure.speeds(kind)
        measured: list[tuple[Recording, Reading]] = []
        try:
            for rpm, window in speeds:
                if len(speeds) > 1:
                    terminal.say(f"Set the speed to {rpm:g} rpm.", "bold")
                station.run_up(rpm, masses, take=len(speeds) * len(job.records) + len(measured) + 1)
                recording = station.measure(options, job.goal(rpm, window))
                measured.append((recording, procedure.read(kind, recording, options)))
                options = replace(options, edge=measured[0][1].tach_edge)
        except InputError as error:
            terminal.warn([Notice(error.code, str(error))])
            station.come_to_rest(None, options)
            return False
        record = job.add_run(kind, weights, trial, measured)
        terminal.say(f"Run {record.number} saved:", "bold")
        for _, reading in measured:
            show.reading(terminal, ReadingView.of(reading, procedure.rig.display.convention))
        terminal.warn(filter(None, [record.discarded]))
        station.come_to_rest(recording if procedure.has_tach else None, options)
        return not record.discarded
