"""Leads the operator through one job."""

from dataclasses import replace

from balancer.cli import show
from balancer.cli.simulation import point_masses
from balancer.cli.station import Station
from balancer.cli.weights import ask_fitted
from balancer.jobs.job import Job
from balancer.jobs.records import RunKind
from balancer.jobs.views import ReadingView
from balancer.jobs.wording import Wording
from balancer.reading import Notice
from balancer.signal import analyze
from balancer.solve import Weight
from balancer.units import figure
from daq.errors import InputError

EXIT_STATUS = {"pass": 0, "fail": 3, "inconclusive": 4, None: 4}
_MOST_UNATTENDED_SPINS = 20
# Neither says anything about a rotor that is nearly balanced: its 1× is meant to be small.
_EXPECTED_WHEN_BALANCED = ("signal_in_noise", "strong_harmonics")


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
            choices = {"no": "I took it off", "yes": "it stays on"}
            if answer := self._choose(f"Does the trial weight stay on plane {step.add[0].plane}?", choices, "no"):
                job.settle_trial(answer == "yes")
        elif step.kind == "stuck":
            self._choose(self.wording.step(step), {}, "quit")
        elif self._wants_to_go_on():
            terminal.say(f"\n{self.wording.step(step)}", "bold")
            self._show_orders(step.add)
            fitted = ask_fitted(terminal, self.wording, step.add)
            if step.kind == "trial" and not fitted:
                terminal.say("A trial run needs a weight.", "yellow")
            else:
                self._spin(step.kind, step.keep + fitted, fitted if step.kind == "trial" else ())

    def _wants_to_go_on(self) -> bool:
        job = self.job
        if not job.progress.judgement:
            return not job.used or job.used[-1].kind == "trial" or bool(self._choose("Next?", {"go": "go on"}, "go"))
        spent = job.view.corrections_made >= job.procedure.rotor.most_corrections
        repeated = len(job.used) > 2 and job.used[-1].weights == job.used[-3].weights
        choices = {"go": "go on", "finish": "finish with this verdict"}
        answer = self._choose("Next?", choices, "finish" if spent or repeated else "go")
        if answer == "finish":
            job.finish()
        return answer == "go"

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

    def _show_orders(self, weights: tuple[Weight, ...]) -> None:
        for weight in weights:
            self.terminal.say(f"  {self.wording.order(weight)}", "bold reverse")
        if weights and (solution := self.job.progress.solution):
            doubts = ", ".join(f"± {figure(c.radius_95_g, 2)} g in plane {c.plane}" for c in solution.trim)
            self.terminal.say(f"  Sure to {doubts} (95%).")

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
        rotor, options = job.procedure.rotor, job.signal_options
        station.run_up(rotor.balancing_rpm, point_masses(rotor, weights), take=len(job.records) + 1)
        try:
            recording = station.measure(options, job.goal)
            reading = analyze(recording, options)
        except InputError as error:
            terminal.warn([Notice(error.code, str(error))])
            terminal.say("No reading. Stop the rotor, and touch it only once you can see that it has stopped.")
            return False
        if kind == "check":
            reading = replace(
                reading, warnings=tuple(w for w in reading.warnings if w.code not in _EXPECTED_WHEN_BALANCED)
            )
        record = job.add_run(kind, weights, trial, recording, reading)
        terminal.say(f"Run {record.number} saved: ", "bold")
        show.reading(terminal, ReadingView.of(reading, job.procedure.rig.display.convention))
        terminal.warn(filter(None, [record.discarded]))
        station.come_to_rest(recording, options)
        return not record.discarded
