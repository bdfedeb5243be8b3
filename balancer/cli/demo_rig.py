"""The simulated rig behind `serve --demo`: it balances one rotor after another, at a person's pace."""

import itertools
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress

from rich.console import Console

from balancer.calibration.prior import Knowledge
from balancer.cli.dialogue import Dialogue
from balancer.cli.session import Session, draw_seed
from balancer.cli.spinning import Quit
from balancer.cli.station import Station
from balancer.cli.terminal import Terminal
from balancer.procedure.four_run import procedure_for
from balancer.station.job import Job
from balancer.station.loading import load_rig, load_rotor
from balancer.station.simulation import Setup
from balancer.store import Store
from daq.errors import Error
from simulator.devices.instrument import Instrument
from simulator.protocol_sim import attached

RIG_NAME = "Demo rig"
_ROTORS = ("bladed-fan", "fan")
_READ_TRIAL_S = 3.0
_READ_RESULT_S = 8.0


@contextmanager
def running(store: Store, *, real_time: bool = True) -> Iterator[None]:
    """Without `real_time` it neither waits for the rotor nor pauses."""
    operator = _Operator(real_time)
    rig = load_rig("sim-shop").model_copy(update={"name": RIG_NAME})
    setups = [Setup(rig, load_rotor(name)) for name in _ROTORS]
    thread = threading.Thread(target=_keep_working, args=(store, operator, setups), name="demo rig", daemon=True)
    thread.start()
    try:
        yield
    finally:
        operator.leaving.set()
        thread.join()


class _Operator(Terminal):
    """Prints nothing, takes every default, and leaves time to read the dashboard."""

    def __init__(self, real_time: bool) -> None:
        super().__init__(as_json=False, unattended=True)
        self.console = Console(quiet=True, force_terminal=False)
        self.real_time = real_time
        self.leaving = threading.Event()
        self.job: Job | None = None

    def pause(self, seconds: float) -> None:
        if self.leaving.wait(seconds if self.real_time else 0):
            raise Quit

    def choose(self, question: str, choices: Mapping[str, str], default: str) -> str:
        about_to_spin = "back" in choices
        if about_to_spin and self.job and self.job.records:
            self.pause(_READ_TRIAL_S if self.job.progress.step.kind == "trial" else _READ_RESULT_S)
        return super().choose(question, choices, default)

    @contextmanager
    def status_line(self) -> Iterator[Callable[[str], None]]:
        """It is written to all through a spin, which makes it the place to break one off."""
        yield lambda text: self.pause(0)


def _keep_working(store: Store, operator: _Operator, setups: list[Setup]) -> None:
    with suppress(Quit):
        while True:
            try:
                _work(store, operator, setups)
            except Error as error:
                Terminal(as_json=True).say(f"The demo rig stopped, and will start again: {error}", "yellow")
                operator.pause(_READ_RESULT_S)


def _work(store: Store, operator: _Operator, setups: list[Setup]) -> None:
    first_seed = draw_seed(None)
    instrument = Instrument(setups[0].bench(first_seed), real_time=operator.real_time)
    with attached(instrument) as url, Session(operator, store, url).station(setups[0], first_seed) as station:
        for seed, setup in enumerate(itertools.cycle(setups), first_seed):
            instrument.mount(setup.bench(seed))
            procedure = procedure_for(setup.rig, setup.rotor, Knowledge())
            operator.job = Job.start(store, procedure, simulated=True, serial=f"DEMO-{seed:06}", seed=seed)
            _balance(station, operator.job)
            operator.pause(_READ_RESULT_S)


def _balance(station: Station, job: Job) -> None:
    try:
        Dialogue(station, job).run()
    finally:
        if job.view.status == "open":
            job.finish()  # or `balance --resume` would take it for the user's own
