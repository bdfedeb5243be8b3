"""Helpers for the tests of decoders and of ports."""

from itertools import pairwise

from hypothesis import strategies as st

from daq.device import Device
from daq.recording import join
from simulator.bench import Bench
from simulator.machine import Faults, Machine
from simulator.rigid import RigidRotor
from tests.support import vector

RPM = 1483
cuts = st.lists(st.floats(0, 1), max_size=30)


def bench(rate_hz=4000, **faults):
    rotor = RigidRotor(10, 0.25, 0.2, 0.05).with_unbalance(vector(5e-3, 70), 0.1)
    return Bench(Machine(run_up_s=0, rate_hz=rate_hz, faults=Faults(**faults)), rotor, 0.5, RPM)


def decode(decoder, data, shares=()):
    """`data`, cut at these shares of its length."""
    ends = sorted([0, len(data), *(round(share * len(data)) for share in shares)])
    return join([block for first, stop in pairwise(ends) for block in decoder.feed(data[first:stop])])


def record(settings, seconds):
    taken = []
    with Device(settings) as device, device.stream() as blocks:
        while sum(block.duration_s for block in taken) < seconds:
            taken.append(next(blocks))
    return join(taken)


class Disguised:
    """A simulated instrument that passes for a real one, and notes what it is sent."""

    def __init__(self, instrument):
        self.instrument, self.heard = instrument, b""

    def receive(self, data):
        self.heard += data
        self.instrument.receive(data)

    def transmit(self):
        return b"".join(line for line in self.instrument.transmit().splitlines(True) if b"# SIM" not in line)
