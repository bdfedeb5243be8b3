"""Verdicts held against the simulator's truth."""

import math
from collections import Counter
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np

from balancer.calibration.prior import Knowledge
from balancer.procedure.method import Method
from balancer.procedure.records import RunRecord
from balancer.signal import analyze
from balancer.solve import Weight
from balancer.station.job import Job
from balancer.station.loading import load_rig, load_rotor
from balancer.station.simulation import Setup, point_masses, true_unbalance_gmm
from balancer.vectors import angle_of_deg
from benchmarks.common import unattended_session
from benchmarks.shop import fan, machine, shop
from simulator.rigid import Supports, bearing_forces_n


def remembered(jobs: int) -> Knowledge:
    """What `sim-shop` knows of itself after so many fans, but for their coefficients."""
    with shop() as working:
        for seed in range(jobs):
            working.balance(machine(), fan(), 9000 + seed)
        return Knowledge(memory=working.session.store.memory(machine(), fan(), simulated=True))


def borderline(knowledge: Knowledge, seed: int) -> tuple[str, bool]:
    """The first verdict on a fan left within ±30% of its limit on `sim-shop`, and whether it is truly within. Every
    weight is off by up to 2° and 2%."""
    rotor, rng = load_rotor("fan"), np.random.default_rng(seed)
    setup = Setup(load_rig("sim-shop"), rotor)
    bench, levers, limits_gmm = setup.bench(seed), rotor.geometry.levers, np.array(rotor.permissible().bearings_gmm)
    shares = rng.permutation([rng.uniform(0.7, 1.3), rng.uniform(0, 0.7)])
    left_gmm = np.linalg.solve(levers, shares * limits_gmm * np.exp(2j * np.pi * rng.random(2)))
    wanted_gmm = left_gmm - true_unbalance_gmm(bench, rotor, ())
    correction = tuple(Weight(p + 1, abs(u) / 100, angle_of_deg(u), 100) for p, u in enumerate(wanted_gmm))
    records = []
    runs = [
        ("initial", ()),
        ("trial", (Weight(1, 15, 0, 100),)),
        ("trial", (Weight(2, 15, 0, 100),)),
        ("check", correction),
    ]
    for number, (kind, really) in enumerate(runs, start=1):
        bench.fit(point_masses(rotor, really))
        bench.start(rotor.balancing_rpm, take=number)
        written = tuple(
            replace(
                w, mass_g=w.mass_g * rng.uniform(0.98, 1.02), angle_deg=w.angle_deg + rng.uniform(-2, 2), error=0.02
            )
            for w in really
        )
        trial = written if kind == "trial" else ()
        records.append(RunRecord(number, kind, written, analyze(bench.record(1.5)), datetime.now(UTC), trial, False))
    judgement = Method(setup.rig, rotor, knowledge).assess(records).judgement
    return judgement.verdict if judgement else "none", bool(shares.max() <= 1)


def true_forces_n(setup: Setup, job: Job, stiffness_n_per_m: float) -> float:
    """The larger bearing force at the service speed."""
    bench = setup.bench(job.seed)
    bench.fit(point_masses(setup.rotor, job.state.used[-1].weights))
    supports = Supports(bench.supports.span_m, stiffness_n_per_m, 2000)
    return float(np.abs(bearing_forces_n(bench.rotor, supports, setup.rotor.service_rpm * math.tau / 60)).max())


def main(rotors: int = 1000, pumps: int = 30) -> None:
    for state, knowledge in (("unknown", Knowledge()), ("learnt", remembered(30))):
        count = Counter(borderline(knowledge, seed) for seed in range(rotors))
        passed = count["pass", True] + count["pass", False]
        undecided = count["inconclusive", True] + count["inconclusive", False]
        print(
            f"{rotors} fans within ±30% of the limit, repeatability {state}: {passed} passed, of which "
            f"{count['pass', False]} truly outside; {count['fail', True]} failed wrongly; {undecided} inconclusive"
        )
    for rig in ("sim-hard", "sim-soft"):
        setup = Setup(load_rig(rig), load_rotor("turbo-pump"))
        with unattended_session() as session:
            jobs = [session.balance(setup, seed) for seed in range(pumps)]
        rigid_n, flexible_n = (max(true_forces_n(setup, job, k) for job in jobs) for k in (1e15, 2e8))
        print(
            f"turbo-pump on {rig}, {pumps} jobs: {sum(job.view.verdict == 'pass' for job in jobs)} passed, in at most "
            f"{max(job.view.corrections_made for job in jobs)} corrections; the largest true force at 30,000 rpm is "
            f"{rigid_n:.2f} N on rigid bearings and {flexible_n:.2f} N on bearings of 2e8 N/m"
        )
