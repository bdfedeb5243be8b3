"""Captures over a bad line: `framed` with bytes dropped, flipped and inserted."""

import math
from collections import Counter

import numpy as np

from balancer.signal import analyze
from daq.errors import Error
from daq.framed import FramedDecoder
from daq.recording import join
from simulator.bench import Bench
from simulator.devices.framed import FramedEmulator
from simulator.machine import Machine
from simulator.rigid import RigidRotor

_TARGET = 0.005


def damaged(stream: bytes, rng: np.random.Generator) -> bytes:
    """From one fault in all to one in every 300 bytes, some of them bursts."""
    data = bytearray(stream)
    for at in np.sort(rng.integers(len(data), size=round(math.exp(rng.uniform(0, math.log(len(data) / 300))))))[::-1]:
        size = int(rng.choice([1, 1, 1, 8, 200]))
        match rng.integers(3):
            case 0:
                del data[at : at + size]
            case 1:
                data[at:at] = rng.bytes(size)
            case _:
                data[at : at + 1] = bytes(byte ^ 1 << int(rng.integers(8)) for byte in data[at : at + 1])
    return bytes(data)


def outcome(seed: int) -> str:
    rng = np.random.default_rng(seed)
    rpm = math.exp(rng.uniform(math.log(180), math.log(30_000)))
    rotor = RigidRotor(10, 0.25, 0.2, 0.05).with_unbalance(2000 / rpm**2, 0.25)
    machine = Machine(rate_hz=10_000, run_up_s=0, speed_wander=0.005, harmonics=(0.3,), offset_n=(30, -20))
    bench, decoder = Bench(machine, rotor, 0.5, rpm, seed), FramedDecoder()
    emulator = FramedEmulator(bench)
    stream = damaged(b"".join(emulator.transmit(2500) for _ in range(16)), rng)
    try:
        reading = analyze(join([b for at in range(0, len(stream), 4096) for b in decoder.feed(stream[at : at + 4096])]))
    except Error:
        return "refused"
    true = bench.true_vectors_n(reading.rpm)[:, 0]
    if np.all(np.abs([vector.value for vector in reading.channels] - true) <= _TARGET * np.abs(true)):
        return "within 0.5%"
    return "outside, warned" if reading.warnings else "OUTSIDE, SILENT"


def main(captures: int = 1000) -> None:
    counts = Counter(map(outcome, range(captures)))
    print(f"{captures} damaged captures: " + ", ".join(f"{count} {name}" for name, count in counts.most_common()))
