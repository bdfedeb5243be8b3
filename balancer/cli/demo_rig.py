"""The simulated rig behind `serve --demo`: it balances one rotor after another, at a person's pace."""

import itertools
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from balancer.cli.terminal import Terminal
from balancer.procedure.goal import Goal
from balancer.procedure.requests import Answer, FitWeights, Prompt
from balancer.station.capture import Live
from balancer.station.front_end import FrontEnd, Quit
from balancer.station.loading import load_rig, load_rotor
from balancer.station.session import Session
from balancer.station.simulation import Setup, draw_seed
from balancer.station.sitting import Sitting
from balancer.store import Store
from balancer.vectors import Convention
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


class _Operator(FrontEnd):
    """Leaves time to read the dashboard."""

    def __init__(self, real_time: bool) -> None:
        self.real_time = real_time
        self.leaving = threading.Event()

    def pause(self, seconds: float) -> None:
        if self.leaving.wait(seconds if self.real_time else 0):
            raise Quit

    def answer(self, prompt: Prompt) -> Answer:
        if isinstance(prompt, FitWeights):
            self.pause(_READ_RESULT_S if prompt.forecast else _READ_TRIAL_S)
        return super().answer(prompt)

    @contextmanager
    def watching(self, goal: Goal | None, convention: Convention) -> Iterator[Callable[[Live], None]]:
        """It is called all through a spin, which makes it the place to break one off."""
        yield lambda live: self.pause(0)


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
    with (
        attached(instrument) as url,
        (session := Session(operator, store, url)).station(setups[0], first_seed) as station,
    ):
        for seed, setup in enumerate(itertools.cycle(setups), first_seed):
            instrument.mount(setup.bench(seed))
            job = session.new_job(station, Sitting(), setup, seed, f"DEMO-{seed:06}")
            if not job.state.ending:
                job.commit(job.state.ended("abandoned"))  # or `balance --resume` would take it for the user's own
            operator.pause(_READ_RESULT_S)
