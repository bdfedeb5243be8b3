"""One spin with the operator: what must be on the rotor, the measurement, and the wait until it is safe."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from balancer.cli import show
from balancer.cli.station import Station
from balancer.cli.weights import ask_fitted
from balancer.procedure.goal import precise
from balancer.procedure.method import Procedure
from balancer.procedure.records import RunKind
from balancer.procedure.routines import Spin
from balancer.procedure.wording import Wording
from balancer.reading import Notice, Reading
from balancer.reports.views import ReadingView
from balancer.signal import SignalOptions
from balancer.solve import Weight
from balancer.station.simulation import point_masses
from daq.errors import DeviceError, InputError
from daq.recording import Recording

_MOST_UNATTENDED_RETRIES = 3


class Quit(Exception):
    """The operator leaves."""


@dataclass
class Spinner:
    station: Station
    procedure: Procedure
    first: Reading | None = None
    """The first good run, which fixes the tach edge for all the others."""
    spins: int = 0
    _retries: int = 0

    def announce(self, weights: Sequence[Weight]) -> None:
        wording, terminal = Wording(self.procedure.rig, self.procedure.rotor), self.station.terminal
        terminal.say("The rotor must now carry " + ("just these:" if weights else "no weights."))
        for weight in weights:
            terminal.say(f"  plane {weight.plane}: {wording.weight(weight)}")

    def measure(
        self,
        kind: RunKind,
        weights: tuple[Weight, ...],
        enough: Callable[[Reading], bool] = precise,
        keep: Callable[[list[tuple[Recording, Reading]]], None] = lambda measured: None,
        index_deg: float = 0,
    ) -> tuple[Reading, ...] | None:
        """A reading for each speed, or None if the run cannot be used. `keep` gets it before anything is shown."""
        station, terminal, procedure = self.station, self.station.terminal, self.procedure
        options = procedure.rig.signal.options
        options = replace(options, edge=self.first.tach_edge if self.first else options.edge)
        masses, speeds = point_masses(procedure.rotor, weights), procedure.speeds(kind)
        measured: list[tuple[Recording, Reading]] = []
        try:
            for rpm, window in speeds:
                if len(speeds) > 1:
                    terminal.say(f"Set the speed to {rpm:g} rpm.", "bold")
                station.run_up(rpm, masses, len(speeds) * self.spins + len(measured) + 1, index_deg)
                recording = station.measure(options, procedure.goal(rpm, window, enough))
                measured.append((recording, procedure.read(kind, recording, options, self.first)))
                options = replace(options, edge=measured[0][1].tach_edge)
        except InputError as error:
            terminal.warn([Notice(error.code, str(error))])
            self._come_to_rest(None, options)
            return None
        except DeviceError as error:
            station.reconnect(error)
            return self.measure(kind, weights, enough, keep, index_deg) if self._retry_unattended() else None
        keep(measured)
        self.spins += 1
        readings = tuple(reading for _, reading in measured)
        for reading in readings:
            show.readings(terminal, ReadingView.of(reading, procedure.rig.display.convention))
        if refusal := procedure.refusal(kind, readings):
            terminal.warn([refusal])
        else:
            self.first = self.first or readings[0]
        self._come_to_rest(recording if procedure.has_tach else None, options)
        return None if refusal else readings

    def _come_to_rest(self, while_turning: Recording | None, options: SignalOptions) -> None:
        try:
            self.station.come_to_rest(while_turning, options)
        except DeviceError as error:
            self.station.reconnect(error)

    def _retry_unattended(self) -> bool:
        """An operator is offered the run again by whoever called. With nobody there, it is tried a few times."""
        self._retries += 1
        return self.station.terminal.unattended and self._retries <= _MOST_UNATTENDED_RETRIES

    def spin(self, title: str, add: Sequence[Weight] = (), keep: Sequence[Weight] = (), index_deg: float = 0) -> Spin:
        """A run of a routine, tried until it can be used."""
        wording, terminal = Wording(self.procedure.rig, self.procedure.rotor), self.station.terminal
        terminal.say(f"\n{title}, at {', '.join(f'{rpm:g}' for rpm in self.procedure.rotor.speeds_rpm)} rpm.", "bold")
        for weight in add:
            terminal.say(f"  {wording.order(weight)}", "bold reverse")
        weights = (*keep, *ask_fitted(terminal, wording, add, keep))
        self.announce(weights)
        while terminal.choose("Close the guard and start the rotor.", {"go": "measure", "quit": "quit"}, "go") == "go":
            if readings := self.measure("check", weights, index_deg=index_deg):
                return Spin(weights, readings)
            if terminal.unattended:
                break
        raise Quit
