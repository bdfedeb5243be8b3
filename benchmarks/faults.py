"""Slips and faults on an imperfect machine: whether they are named, and whether a bad rotor ever passes."""

from collections import Counter
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from balancer.settings import Rig
from balancer.station.sitting import Sitting
from benchmarks.shop import Hands, Outcome, Shop, fan, machine, shop
from simulator.bench import PointMass

_CHECK_SPIN = 4
_ROUTINE = {"strong_harmonics", "signal_in_noise", "repeatability_unknown"}
_NEAR_THE_LIMIT = {"unbalance_gmm": [60, 220]}


def _turned(weight: PointMass, angle_deg: float) -> PointMass:
    return replace(weight, angle_deg=angle_deg)


SLIPS = {
    "angle_mirrored": lambda told, one: [_turned(w, -w.angle_deg) for w in told[-1]],
    "weight_opposite": lambda told, one: [_turned(w, w.angle_deg + 180 * (i == one)) for i, w in enumerate(told[-1])],
    "planes_swapped": lambda told, one: [replace(w, position_mm=480 - w.position_mm) for w in told[-1]],
    "trial_left_on": lambda told, one: [*told[-1], *told[2]],
    "weight_missing": lambda told, one: [w for i, w in enumerate(told[-1]) if i != one],
    "mass_mistyped": lambda told, one: [replace(w, mass_g=w.mass_g * (0.1, 10)[one]) for w in told[-1]],
}


def slipping(code: str, one: int, spins: Sequence[int] = (_CHECK_SPIN,)) -> Hands:
    return lambda told: SLIPS[code](told, one) if len(told) in spins else told[-1]


def with_slip(code: str, jobs: int) -> list[Outcome]:
    """At the first check run on a 3% machine that nothing is known of. It is put right at the next."""
    rig = machine(scatter=0.03, reseating_gmm=0, full_scale_n=2000)
    with shop() as fresh:
        return [fresh.forget() or fresh.balance(rig, fan(), seed, slipping(code, seed % 2)) for seed in range(jobs)]


@dataclass(frozen=True)
class Fault:
    mishaps: Sequence[dict]
    """Taken in turn."""
    learnt: bool = False
    """A sound job comes first, in the same sitting unless `new_sitting`."""
    spins: Sequence[int] = (1,)
    """At which it may arise."""
    rotor: dict = field(default_factory=dict)
    machine: dict = field(default_factory=dict)
    new_sitting: bool = False


_ANY_SPIN, _EITHER_SPIN = (1, 2, 3, 4, 5), (1, 2)
_UNPLUGGED = [{"unplugged": "A"}, {"unplugged": "B"}]
_OFF_THE_ROTOR = [{"tach_ratio": 1.5}, {"tach_ratio": 2}]
_CHANGED = [
    {"cables_swapped": True},
    {"gain": (0.5, 0.5)},
    {"gain": (1, 0.5)},
    *({"tape_moved_deg": d} for d in (30, 90, 180)),
]
_WRONG_TYPE = [{"weights_ratio": 1.5, "weights_moved_mm": 80}]
SHOWING = {
    "A trial's mass typed 10 times too small or large, or in ounces": Fault(
        [{"weights_ratio": r, "to_spin": 3} | at for r in (10, 0.1, 28.35) for at in ({}, {"weights_at_mm": 120})],
        machine={"full_scale_n": 5000, "adc_bits": 20},
    ),
    "Cables swapped, gain halved or tape moved": Fault(_CHANGED, spins=_ANY_SPIN),
    "The same, learnt": Fault(_CHANGED, learnt=True, spins=_EITHER_SPIN),
    "A sensor unplugged": Fault(_UNPLUGGED, spins=_ANY_SPIN),
    "A sensor unplugged, learnt": Fault(_UNPLUGGED, learnt=True, spins=(1, 1, 2)),
    "The tach on a pulley, or seeing two marks": Fault(_OFF_THE_ROTOR, spins=_ANY_SPIN),
    "The tach off the rotor, learnt": Fault(_OFF_THE_ROTOR, learnt=True, spins=(1, 1, 2)),
    "No rotor, or the last one left on, learnt": Fault([{"no_rotor": True}, {"rotor_left_on": True}], learnt=True),
    "Gain at a tenth, learnt": Fault([{"gain": (0.1, 0.1)}, {"gain": (1, 0.1)}], learnt=True, spins=(1, 1, 2)),
    "The tach leaking, worth 150 g·mm": Fault([{"tach_leak_n": 36}, {"tach_leak_n": -36}], spins=_ANY_SPIN),
    "A plane's radius halved in the file": Fault(
        [{"weights_ratio": 2, "weights_at_mm": at} for at in (120, 360)], rotor=_NEAR_THE_LIMIT
    ),
    "Gain halved since the last sitting": Fault([{"gain": (0.5, 0.5)}], True, rotor=_NEAR_THE_LIMIT, new_sitting=True),
    "The wrong type mounted, in a new sitting": Fault(_WRONG_TYPE, True, rotor=_NEAR_THE_LIMIT, new_sitting=True),
}
HIDDEN = {
    "Gain halved within a sitting, with no steady harmonic": Fault(
        [{"gain": (0.5, 0.5)}], True, _EITHER_SPIN, _NEAR_THE_LIMIT, {"steady_harmonics_n": []}
    ),
    "A dead band of 30 g·mm": Fault([{}], rotor=_NEAR_THE_LIMIT, machine={"faults": {"dead_band_gmm": 30}}),
    "Journal runout of 25 µm": Fault([{}], machine={"arbor_error_um": [25, 40]}),
}


def faulty_job(working: Shop, fault: Fault, seed: int, rig: str = "newtons") -> Outcome:
    """The rig "volts" is `sim-shop` with less to go by: no lever rule to hold it to, and no steady harmonic."""

    def rig_with(**changes: object) -> Rig:
        if rig == "newtons":
            return machine(**fault.machine, **changes)
        plain = machine(**fault.machine | {"steady_harmonics_n": []}, **changes)
        return plain.model_copy(update={"bearings": "soft", "speed_exponent": 2})

    working.forget()
    if fault.learnt:
        working.balance(rig_with(), fan(**fault.rotor), 5000 + seed)
    if fault.new_sitting:
        working.sitting = Sitting()
    turn, which = divmod(seed, len(fault.mishaps))
    mishaps = fault.mishaps[which] | {"from_spin": fault.spins[turn % len(fault.spins)]}
    return working.balance(rig_with(mishaps=mishaps), fan(**fault.rotor), seed)


def share_of_limit(outcome: Outcome, fault: Fault, seed: int) -> float:
    """A rotor that was never mounted is as bad as it came."""
    if fault.mishaps[seed % len(fault.mishaps)].get("rotor_left_on"):
        rotor = outcome.job.state.method.rotor
        return float(np.max(np.abs(rotor.geometry.levers @ outcome.planted_gmm) / rotor.permissible().bearings_gmm))
    return outcome.share_of_limit


def _slip_row(jobs: int, code: str) -> str:
    outcomes = with_slip(code, jobs)
    named = np.mean([code in o.codes for o in outcomes])
    worst = max((o.share_of_limit for o in outcomes if o.passed), default=0)
    return f"| `{code}` | {named:.1%} | {np.mean([o.passed for o in outcomes]):.1%} | {worst:.2f} |"


def _fault_row(jobs: int, rig: str, name: str) -> str:
    fault = (SHOWING | HIDDEN)[name]
    with shop() as working:
        outcomes = [faulty_job(working, fault, seed, rig) for seed in range(jobs)]
    passes = [(share_of_limit(o, fault, seed), o) for seed, o in enumerate(outcomes) if o.passed]
    shares = [share for share, _ in passes]
    wrong = [o.station.bench.machine.mishaps.from_spin == o.job.view.spins for share, o in passes if share > 1.1]
    told = Counter(code for o in outcomes for code in o.codes - _ROUTINE)
    commonest = ", ".join(f"{code} {count}" for code, count in told.most_common(4))
    return (
        f"| {name} | {len(shares)} | {len(wrong)} ({sum(wrong)} from the last spin) | {max(shares, default=0):.2f} | "
        f"{max(o.heaviest_gmm for o in outcomes) / 100:.0f} g | {commonest} |"
    )


def main(jobs: int = 200, slips: bool = True, rigs: Sequence[str] = ("newtons", "volts")) -> None:
    with ProcessPoolExecutor() as pool:
        print(f"{jobs} jobs a row\n| Slip | Named | Passed in the end | Worst pass |")
        for row in pool.map(partial(_slip_row, jobs), SLIPS if slips else ()):
            print(row, flush=True)
        for rig in rigs:
            print(f"\nIn {rig}\n| Fault | Passed | Over 1.1 × the limit | Worst pass | Heaviest order | Warnings |")
            for row in pool.map(partial(_fault_row, jobs, rig), SHOWING | HIDDEN):
                print(row, flush=True)
