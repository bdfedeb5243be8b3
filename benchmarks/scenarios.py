"""Simulated records with a known 1×, one kind of trouble at a time. The tests use them too."""

import cmath
import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy.signal import lfilter

from balancer.reading import Reading
from balancer.signal import SignalOptions, analyze
from daq.recording import Floats, Recording, with_times
from simulator.bench import Bench
from simulator.machine import Faults, Machine
from simulator.rigid import RigidRotor

FORCE_N = 10.0
SECONDS = 4.0


@dataclass(frozen=True)
class Scenario:
    machine: dict[str, Any] = field(default_factory=dict)
    faults: dict[str, Any] = field(default_factory=dict)
    rpm: tuple[float, float] = (180, 30_000)
    sampled_tach: bool = True
    options: SignalOptions = field(default_factory=SignalOptions)
    adjust: Callable[[float, float, np.random.Generator], dict[str, Any]] = lambda hz, rate_hz, rng: {}
    """Settings that depend on the speed and rate drawn: of the machine, of the faults, or `hz`."""
    gap_share: float = 0.0
    leak_n: float = 0.0
    """The false 1× that the tach's pulse adds to each sensor."""
    leak_filter_samples: float = 0.0
    """The longest time constant of the filter that the leak goes through."""
    ripple: float = 0.0
    """The deepest ripple of the speed, as a share of it. Its period is from 3 to 30 revolutions."""


@dataclass(frozen=True)
class Trial:
    recording: Recording
    reading: Reading
    true: np.ndarray
    noise_n: float

    @property
    def errors(self) -> np.ndarray:
        return np.abs([vector.value for vector in self.reading.channels] - self.true) / np.abs(self.true)

    @property
    def held(self) -> np.ndarray:
        return self.errors * np.abs(self.true) <= [vector.radius_95 for vector in self.reading.channels]


class _PulsedBench(Bench):
    ripple = ripple_hz = 0.0

    def _speed_share(self, times_s: Floats) -> Floats:
        return super()._speed_share(times_s) * (1 + self.ripple * np.sin(math.tau * self.ripple_hz * times_s))


def _with_leak(recording: Recording, scenario: Scenario, duty: float, rng: np.random.Generator) -> Recording:
    if recording.edges is None:
        level = recording.samples[-1]
    else:
        passed = np.searchsorted(recording.edges.times_s, recording.sample_times_s())
        level = np.append(not recording.edges.rising[0], recording.edges.rising)[passed].astype(np.float64)
    if scenario.leak_filter_samples:
        keep = math.exp(-1 / (scenario.leak_filter_samples * rng.uniform(0.2, 1)))
        level = np.roll(lfilter([1 - keep], [1, -keep], level), rng.integers(3))
    samples = recording.samples.copy()
    samples[:2] += rng.choice([-1, 1], (2, 1)) * level * scenario.leak_n * math.pi / (2 * math.sin(math.pi * duty))
    return replace(recording, samples=samples)


def run(scenario: Scenario, seed: int) -> Trial:
    rng = np.random.default_rng(seed)
    hz = math.exp(rng.uniform(*np.log(scenario.rpm))) / 60
    rate_hz = max(4000.0, hz * rng.uniform(16, 30))
    settings = {"noise_n": 0.05, "rate_hz": rate_hz, "tach_duty": max(0.05, 2.5 * hz / rate_hz)}
    settings |= scenario.machine | scenario.faults | scenario.adjust(hz, rate_hz, rng)
    hz = settings.pop("hz", hz)
    faults = Faults(**{key: settings.pop(key) for key in Faults.model_fields if key in settings})
    bench_defaults = {"stiffness_n_per_m": 1e14, "run_up_s": 0, "adc_bits": 24, "full_scale_n": 2000}
    machine = Machine(**bench_defaults | settings, faults=faults)
    rotor = RigidRotor(10, 0.25, 0.2, 0.05)
    for position_m in (0, 0.5):
        rotor = rotor.with_unbalance(cmath.rect(FORCE_N / (math.tau * hz) ** 2, rng.uniform(0, math.tau)), position_m)
    bench = _PulsedBench(machine, rotor, 0.5, 60 * hz, seed)
    if scenario.ripple:
        bench.ripple, bench.ripple_hz = scenario.ripple * rng.uniform(0.3, 1), hz / 3 / 10 ** rng.random()
    bench.advance(round(1.3 * rate_hz / hz))  # past the first turn, which has no mark
    recording = bench.record(SECONDS, sampled_tach=scenario.sampled_tach)
    if scenario.leak_n:
        recording = _with_leak(recording, scenario, machine.tach_duty, rng)
    if scenario.gap_share:
        first = round(len(recording) * rng.uniform(0.2, 0.7))
        kept = np.delete(np.arange(len(recording)), slice(first, first + round(scenario.gap_share * len(recording))))
        gapped = with_times(recording.channels, recording.samples[:, kept], recording.sample_times_s()[kept])
        recording = replace(gapped, simulated=True)
    reading = analyze(recording, scenario.options)
    return Trial(recording, reading, bench.true_vectors_n(reading.rpm)[:, 0], machine.noise_n)


def _hum_beside(hz: float, rate_hz: float, rng: np.random.Generator) -> dict[str, float]:
    hum_hz = rng.choice([50, 60]) + rng.uniform(-0.2, 0.2)
    return {"hum_hz": hum_hz, "hz": hum_hz + rng.choice([-0.7, 0.7]), "tach_duty": 0.05}


def _any_duty(hz: float, rate_hz: float, rng: np.random.Generator) -> dict[str, float]:
    return {"tach_duty": max(1.2 * hz / rate_hz, 0.01 * 50 ** rng.random())}


def _few_samples(hz: float, rate_hz: float, rng: np.random.Generator) -> dict[str, float]:
    samples = rng.uniform(5, 8)
    return {"rate_hz": samples * hz, "tach_duty": rng.uniform(1.05 / samples, 0.5)}


SCENARIOS = {
    "white noise": Scenario({"noise_n": 5}),
    "white noise, timed tach": Scenario({"noise_n": 1}, sampled_tach=False),
    "coloured noise": Scenario(faults={"coloured_noise_n": 2}, sampled_tach=False),
    "speed wandering ±2%": Scenario({"speed_wander": 0.02}),
    "harmonics 2×, offset 10×": Scenario({"harmonics": (2, 2), "offset_n": (100, -100)}),
    "5% of pulses missing, 5% extra": Scenario(faults={"tach_missing": 0.05, "tach_extra": 0.05}),
    "inverted tach": Scenario(faults={"tach_inverted": True}),
    "slow-edged tach": Scenario(
        {"tach_duty": 0.3}, adjust=lambda hz, rate_hz, rng: {"tach_rise_s": rng.uniform(0.02, 0.2) / hz}
    ),
    "hum 3×, 0.7 Hz away": Scenario(faults={"hum_n": 30}, rpm=(3000, 3600), adjust=_hum_beside),
    "hum 3×, any speed": Scenario(faults={"hum_n": 30, "hum_hz": 49.93}),
    "AC-coupled tach": Scenario(
        adjust=lambda hz, rate_hz, rng: {"tach_droop_s": rng.uniform(0.1, 1) / hz, "tach_duty": rng.choice([0.16, 0.5])}
    ),
    "contact bounce": Scenario({"tach_duty": 0.2}, {"tach_bounces": 2}, rpm=(180, 1000)),
    "two marks": Scenario(
        {"tach_duty": 0.26}, {"tach_second_mark_deg": 180}, options=SignalOptions(marks_per_revolution=2)
    ),
    "impacts 10×": Scenario(faults={"impacts_per_s": 2}),
    "spikes 20×": Scenario(faults={"spikes_per_s": 5}),
    "channel skew": Scenario(adjust=lambda hz, rate_hz, rng: {"channel_skew_s": 0.5 / rate_hz}),
    "a gap of 10%": Scenario(gap_share=0.1),
    "tach jitter 1°": Scenario(faults={"tach_jitter_deg": 1}, sampled_tach=False),
    "tach locked to the sample clock": Scenario(adjust=lambda hz, rate_hz, rng: {"hz": rate_hz / round(rate_hz / hz)}),
    "tach leak 0.4×": Scenario({"harmonics": (0.3, 0.1)}, leak_n=4, adjust=_any_duty),
    "tach leak 0.4×, filtered, timed tach": Scenario(
        {"harmonics": (0.3, 0.1)}, sampled_tach=False, leak_n=4, leak_filter_samples=2, adjust=_any_duty
    ),
    "5 to 8 samples a revolution": Scenario(rpm=(3000, 30_000), adjust=_few_samples),
    "speed ripple up to ±6%": Scenario(rpm=(1400, 30_000), ripple=0.06),
}
