"""Proves a machine with the Umar and URR tests, and a rotor with the API residual check. No I/O."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

import numpy as np

from balancer.calibration.prior import objection_to_signal
from balancer.calibration.records import Proof, ProofRun
from balancer.calibration.repeatability import RepeatabilityView
from balancer.procedure import safety
from balancer.procedure.routines import Routine, Spin
from balancer.solve import Weight, proving
from balancer.solve.minimise import inverse_of
from balancer.solve.repeatability import Repeatability
from balancer.solve.runs import Complexes, unbalance_by_plane_gmm, values_of, without
from balancer.solve.verdict import Verdict
from balancer.units import UNITS
from balancer.vectors import angle_of_deg
from daq.errors import InputError

Tests: TypeAlias = Literal["all", "machine", "api"]

_BALANCED_SHARE = 0.3  # of Umar, or of the allowance if that is less
_MOST_TRIMS = 6
_UMAR_MULTIPLE = 10
_API_MULTIPLE = 1.5
_API_REPEATS_WITHIN = 0.1
_PLANE_STAGGER_DEG = 90  # so that the planes' weights are not always in line


def prove(routine: Routine, tests: Tests) -> tuple[Proof, Repeatability]:
    """Every reading is made by the calibration alone, as on a rotor's first spin."""
    calibration = routine.procedure.knowledge.calibration
    prior = routine.procedure.knowledge.prior(routine.procedure.rotor)
    assert calibration is not None and prior is not None
    prover = _Prover(routine, inverse_of(prior.value))
    if tests != "api":
        prover.balance()
        prover.umar()
        prover.urr()
    if tests != "machine":
        prover.api()
    ranked: tuple[Verdict, ...] = ("fail", "inconclusive", "pass")
    learnt = routine.repeatability(prover.spins)
    proof = Proof(
        **routine.conditions(prover.spins[0].readings[0]),
        calibration_id=calibration.id,
        verdict=min(prover.verdicts, key=ranked.index),
        findings=prover.findings,
        runs=prover.runs,
        repeatability=RepeatabilityView.of(learnt),
        **prover.figures,
    )
    return proof, learnt


@dataclass
class _Prover:
    routine: Routine
    gmm_per_reading: Complexes
    balancing: tuple[Weight, ...] = ()
    """The weights that balance the rotor, and stay on."""
    spins: list[Spin] = field(default_factory=list)
    runs: list[ProofRun] = field(default_factory=list)
    verdicts: list[Verdict] = field(default_factory=list)
    findings: list[str] = field(default_factory=list)
    figures: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.rotor, rig = self.routine.procedure.rotor, self.routine.procedure.rig
        self.claims, self.unit = rig.proving, UNITS[rig.display.units].unbalance
        self.umar_gmm = self.claims.umar_gmm_per_kg * self.rotor.mass_kg / len(self.rotor.plane)
        self.allowed_gmm = self.rotor.allowed_in_each_plane_gmm

    def balance(self) -> None:
        spin, left_gmm = self._spin("Proving: first the rotor is balanced. Spin it bare", ())
        for _ in range(_MOST_TRIMS):
            if np.abs(left_gmm).max() < _BALANCED_SHARE * min(self.umar_gmm, self.allowed_gmm):
                return
            add: tuple[Weight, ...] = ()
            for number, plane in enumerate(self.rotor.plane, start=1):
                change = plane.correct(number, -left_gmm[number - 1], [w for w in spin.weights if w.plane == number], 0)
                self.balancing, add = without(self.balancing, change.take_off), add + change.add
            spin, left_gmm = self._spin("Proving: trim the rotor", add)
            self.balancing = spin.weights

    def umar(self) -> None:
        series = [[(_UMAR_MULTIPLE * self.umar_gmm, 30 * step)] for step in range(12)]
        spreads = [proving.umar_spread(plane) for plane in self._series("umar", series)[1]]
        self.figures |= {"umar_claimed_gmm": self.umar_gmm, "umar_spread": spreads}
        for number, spread in enumerate(spreads, start=1):
            self._find(
                spread <= proving.UMAR_SPREAD,
                f"Umar of {self.unit.text(self.umar_gmm)}, plane {number}: the readings lie within {spread:.1%} of "
                f"their mean, and {proving.UMAR_SPREAD:.0%} is allowed.",
                "Look for noise, worn bearings or a loose sensor, or claim a larger Umar.",
            )

    def urr(self) -> None:
        claims = self.claims
        stationary_gmm = claims.stationary_umars * self.umar_gmm
        series = [[(stationary_gmm, 0), (claims.travelling_ratio * stationary_gmm, 30 * step)] for step in range(1, 12)]
        fitted, read = self._series("urr", series)
        ratios = [proving.reduction_ratio(r, f, claims.misses_allowed) for r, f in zip(read, fitted, strict=True)]
        self.figures |= {"urr_claimed": claims.urr, "urr": ratios}
        for number, ratio in enumerate(ratios, start=1):
            self._find(
                ratio >= claims.urr,
                f"URR, plane {number}: {ratio:.1%}, and {claims.urr:.0%} is claimed.",
                "Check the tach mark and the sensors, then calibrate again.",
            )

    def api(self) -> None:
        fitted, read = self._series("api", [[(_API_MULTIPLE * self.allowed_gmm, 60 * step)] for step in range(7)])
        residuals = [
            proving.api_residual_gmm(r[:6], float(np.abs(f).mean())) for r, f in zip(read, fitted, strict=True)
        ]
        self.figures |= {"api_allowed_gmm": [self.allowed_gmm] * len(read), "api_residual_gmm": residuals}
        for number, (residual_gmm, sizes) in enumerate(zip(residuals, np.abs(read), strict=True), start=1):
            if abs(sizes[6] - sizes[0]) > _API_REPEATS_WITHIN * sizes.mean():
                self.verdicts.append("inconclusive")
                self.findings.append(
                    f"API check, plane {number}: the first position did not repeat. Look for something loose."
                )
                continue
            self._find(
                residual_gmm <= self.allowed_gmm,
                f"API check, plane {number}: the residual is {self.unit.text(residual_gmm)}, and "
                f"{self.unit.text(self.allowed_gmm)} is allowed.",
                "Balance the rotor again.",
            )

    def _find(self, passed: bool, finding: str, remedy: str) -> None:
        self.verdicts.append("pass" if passed else "fail")
        self.findings.append(f"{finding} {'Passed.' if passed else f'FAILED. {remedy}'}")

    def _spin(self, title: str, add: Sequence[Weight]) -> tuple[Spin, Complexes]:
        procedure = self.routine.procedure
        bound_gmm = safety.STATED_ALLOWANCE * safety.by_weight_gmm(self.rotor, self.rotor.force_limit)
        if np.abs(unbalance_by_plane_gmm(add, len(self.rotor.plane))).max() > bound_gmm:
            refusal = safety.limited(f"{title}: the weights are not ordered")
            raise InputError(refusal.message, refusal.code)
        spin = self.routine.operator.spin(title, add, self.balancing)
        for record in filter(None, (procedure.knowledge.calibration, procedure.knowledge.tooling)):
            if notice := objection_to_signal(record, spin.readings[0]):
                raise InputError(notice.message, notice.code)
        self.spins.append(spin)
        key_gmm = unbalance_by_plane_gmm(self.rotor.key_excess, len(self.rotor.plane))
        return spin, self.gmm_per_reading @ values_of(procedure.prepared(spin.readings)) - key_gmm

    def _series(
        self, test: Literal["umar", "urr", "api"], series: Sequence[Sequence[tuple[float, float]]]
    ) -> tuple[Complexes, Complexes]:
        """What was fitted and what was read, plane × run. Each run has (g·mm, angle) for weights in every plane."""
        fitted, read = [], []
        for number, loads in enumerate(series, start=1):
            add = [
                Weight(
                    index + 1,
                    float(f"{size_gmm / plane.radius_mm:.3g}"),
                    (angle_deg + _PLANE_STAGGER_DEG * index) % 360,
                    plane.radius_mm,
                )
                for index, plane in enumerate(self.rotor.plane)
                for size_gmm, angle_deg in loads
            ]
            spin, read_gmm = self._spin(f"{test.upper()} test, run {number} of {len(series)}", add)
            fitted.append(unbalance_by_plane_gmm(without(spin.weights, self.balancing), len(self.rotor.plane)))
            if not fitted[-1].all():
                raise InputError("The test needs its weights in every plane. Start it again.")
            read.append(read_gmm)
            self.runs.append(ProofRun(test=test, fitted_gmm=_polar(fitted[-1]), read_gmm=_polar(read_gmm)))
        return np.transpose(fitted), np.transpose(read)


def _polar(values: Complexes) -> list[tuple[float, float]]:
    return [(abs(value), angle_of_deg(value)) for value in values.tolist()]
