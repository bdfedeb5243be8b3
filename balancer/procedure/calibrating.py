"""Measures the gains of a hard-bearing rig."""

import math
from collections.abc import Sequence

import numpy as np

from balancer.calibration.lesson import Lesson
from balancer.calibration.memory import Scatter
from balancer.calibration.records import Gain, MachineCalibration
from balancer.calibration.repeatability import RepeatabilityView
from balancer.procedure.requests import Flow
from balancer.procedure.routines import Routine, Spin
from balancer.procedure.trials import by_hand, first_trial_gmm
from balancer.solve import Run, hard_bearing
from balancer.solve.estimate import Estimate
from balancer.solve.fit import fit_runs
from balancer.solve.repeatability import Repeatability
from balancer.solve.runs import at_speed
from balancer.units import UNITS
from balancer.vectors import angle_of_deg
from daq.errors import InputError

_LEVER_MISFIT = 0.05
_LEAST_GAIN_PRECISION = 0.05
_MOST_ROUNDS = 4


def calibrate(routine: Routine) -> Flow[Lesson]:
    """The bare test rotor, a known weight on opposite sides of each plane, and the bare rotor again, at each speed.

    A rig that scatters goes round again, until the gains are sure enough.
    """
    rig, rotor = routine.method.rig, routine.method.rotor
    if rig.bearings != "hard":
        raise InputError(
            "Only a hard-bearing rig has a calibration for every rotor. On this one, balance the first rotor of a "
            "type with trial runs: its coefficients are stored for the next."
        )
    each_round = 1 + 2 * len(rotor.plane)
    spins = [(yield from routine.spin(f"Calibration run 1 of {1 + each_round}: the bare test rotor"))]
    if len(spins[0].readings[0].channels) != 2:
        raise InputError("A calibration needs just two sensors, at bearings A and B. Set [signal] channels.")
    bare = routine.method.prepared(spins[0].readings)
    for rounds in range(1, _MOST_ROUNDS + 1):
        total = 1 + rounds * each_round
        for number, plane in enumerate(rotor.plane, start=1):
            known = by_hand(rig, rotor, plane.trial(number, first_trial_gmm(rig, rotor, number, bare), ()), ()).add
            for turn_deg in (0, 180):
                title = f"Calibration run {len(spins) + 1} of {total}: a known weight in plane {number}"
                spins.append((yield from routine.spin(title, [plane.turned(weight, turn_deg) for weight in known])))
        spins.append((yield from routine.spin(f"Calibration run {total} of {total}: the bare test rotor again")))
        learnt = routine.repeatability(spins)
        gains = [_gains(routine, spins, index, learnt) for index in range(len(rotor.speeds_rpm))]
        doubt = max(float(np.max(found.radius_95 / np.abs(found.value).clip(1e-300))) for found in gains)
        if doubt <= _LEAST_GAIN_PRECISION:
            break
        if doubt * math.sqrt(rounds / _MOST_ROUNDS) > _LEAST_GAIN_PRECISION:
            repeats = RepeatabilityView.of(learnt).text(UNITS[rig.display.units].unbalance)
            raise InputError(
                f"The gains are {doubt:.0%} uncertain, which is too much to keep. Check each weight and angle, look "
                f"for something loose, or use heavier weights. {repeats}",
                "calibration_failed",
            )
    moving_kg = hard_bearing.moving_mass_kg(rotor.mass_kg, rotor.cg_share)
    record = MachineCalibration(
        **routine.conditions(spins[0].readings[0]),
        gains=tuple(
            tuple(
                Gain(reading_per_n=abs(value), lag_deg=angle_of_deg(value), radius_95=radius)
                for value, radius in zip(found.value.tolist(), found.radius_95.tolist(), strict=True)
            )
            for found in gains
        ),
        support_stiffness_n_per_m=rig.support_stiffness_n_per_m
        or hard_bearing.least_stiffness_n_per_m(moving_kg / hard_bearing.INERTIA_ALLOWANCE, rotor.speeds_rpm, gains),
        test_rotor_moving_kg=moving_kg,
        repeatability=RepeatabilityView.of(learnt),
    )
    return Lesson(record=record, scatter=Scatter.of(learnt, rotor))


def _gains(routine: Routine, spins: Sequence[Spin], index: int, learnt: Repeatability) -> Estimate:
    """At one of the speeds."""
    rig, rotor = routine.method.rig, routine.method.rotor
    rpm = rotor.speeds_rpm[index]
    runs = [Run(at_speed(spin.readings[index], rpm, rig.exponent), spin.weights) for spin in spins]
    found, misfit = hard_bearing.sensor_gains(
        fit_runs(runs, len(rotor.plane), None, learnt).influence, rotor.geometry, rpm
    )
    if misfit > _LEVER_MISFIT + 1.5 * np.max(found.radius_95 / np.abs(found.value).clip(1e-300)):
        raise InputError(
            f"At {rpm:g} rpm the forces are {misfit:.0%} off the lever rule. Check the test rotor's dimensions, "
            "that sensor A is at bearing A, and that the speed is well below resonance.",
            "calibration_failed",
        )
    return found
