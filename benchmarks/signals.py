"""The 1× pipeline: accuracy and speed beside pyPRB, honesty of the radius, and the decoder's speed."""

import numpy as np
import scipy.fft

from balancer.signal import analyze
from benchmarks.common import best_times_s
from benchmarks.scenarios import FORCE_N, SCENARIOS, Trial, run
from daq.framed import FramedDecoder
from daq.recording import Recording
from simulator.bench import Bench
from simulator.devices.framed import FramedEmulator
from simulator.machine import Faults, Machine
from simulator.rigid import RigidRotor

try:
    from pyPRB import processing

    PEERS = [
        processing.IQDemodulation,
        processing.LeastSquaresFit,
        processing.SynchronousAveraging,
        processing.FFTExtraction,
    ]
except ImportError:
    PEERS = []


def peer_vectors(method: type, recording: Recording, rpm: float) -> list[complex]:
    *forces, tach = recording.samples
    results = [method().extract(force, tach, recording.rate_hz, rpm / 60) for force in forces]
    return [amplitude * np.exp(-1j * np.radians(lead_deg)) for amplitude, lead_deg in results]


def peer_rms(trials: list[Trial]) -> str:
    """Its best method, told the true speed, and let count phase from the pulse's edge or its centre."""
    if not PEERS or trials[0].recording.edges is not None:
        return ""
    errors = np.ones((len(PEERS), len(trials), 2))
    for (m, t), _ in np.ndenumerate(errors[..., 0]):
        trial = trials[t]
        tach = trial.recording.samples[-1]
        duty = np.mean(tach > (tach.min() + tach.max()) / 2)
        try:
            found = np.array(peer_vectors(PEERS[m], trial.recording, trial.reading.rpm))
        except ValueError:
            continue
        turned = [found * np.exp(1j * np.pi * turn) for turn in (0, duty, 2 - duty)]
        errors[m, t] = min((np.abs(vectors / trial.true - 1) for vectors in turned), key=np.sum)
    return f"{np.sqrt(np.mean(errors**2, axis=(1, 2))).min():.2%}"


def accuracy(records: int) -> None:
    print(f"{records} records of 4 s each, two channels\n")
    print("| Condition | RMS error | 95% within | Truth within radius_95 | Refused or untrusted | pyPRB RMS |")
    print("|---|---|---|---|---|---|")
    for name, scenario in SCENARIOS.items():
        everything = [run(scenario, seed) for seed in range(records)]
        trials = [trial for trial in everything if trial.reading.trusted]
        errors = np.array([trial.errors for trial in trials])
        rms = f"{np.sqrt(np.mean(errors**2)):.2%}"
        if name.startswith("white"):
            bounds = [[2 * t.noise_n / np.sqrt(len(t.recording)) / FORCE_N] for t in trials]
            warned = np.mean([bool(trial.reading.warnings) for trial in everything])
            rms += f" ({np.sqrt(np.mean((errors / bounds) ** 2)):.2f} × Cramér-Rao; {warned:.1%} warned)"
        print(
            f"| {name} | {rms} | {np.quantile(errors, 0.95):.2%} | {np.mean([t.held for t in trials]):.1%} "
            f"| {1 - len(trials) / records:.1%} | {peer_rms(trials[:40])} |"
        )


def bench(rpm: float = 1483, troubled: bool = False) -> Bench:
    rotor = RigidRotor(10, 0.25, 0.2, 0.05).with_unbalance(2200 / rpm**2, 0.1)
    trouble = {"speed_wander": 0.01, "faults": Faults(hum_n=10)} if troubled else {}
    return Bench(Machine(rate_hz=10_000, noise_n=1, run_up_s=0, **trouble), rotor, 0.5, rpm)


def speed() -> None:
    print()
    for rpm, troubled in ((1483, False), (6007, False), (29_900, False), (2950, True)):
        block = bench(rpm, troubled).record(100, sampled_tach=True)
        ours_s, fft_s, *peers_s = best_times_s(
            lambda block=block: analyze(block),
            lambda block=block: scipy.fft.rfft(block.samples[:2]),
            *(lambda method=method, block=block, rpm=rpm: peer_vectors(method, block, rpm) for method in PEERS),
            repeats=7,
        )
        peer = f", {ours_s / min(peers_s):.2f} × pyPRB's fastest" if PEERS else " (pyPRB is not installed)"
        case = f"{rpm} rpm{' with hum and wander' if troubled else ''}"
        print(f"2 × 1,000,000 samples at 10 kHz, {case}: {1e3 * ours_s:.0f} ms, {ours_s / fft_s:.2f} × rfft{peer}")
    short, long = (bench().record(seconds, sampled_tach=True) for seconds in (100, 1000))
    short_s, long_s = best_times_s(lambda: analyze(short), lambda: analyze(long), repeats=5)
    print(f"Ten times the length: {long_s / short_s:.1f} × the time")

    stream = FramedEmulator(bench()).transmit(1_000_000)

    def decode() -> None:
        decoder = FramedDecoder()
        for at in range(0, len(stream), 16384):
            decoder.feed(stream[at : at + 16384])

    print(f"framed decoder: {1 / best_times_s(decode, repeats=3)[0]:.1f} million samples a second per channel")


def main() -> None:
    accuracy(records=500)
    speed()
