"""A rotor on a simulated machine: spins it and gives what the converter would see."""

import cmath
import math
import zlib
from collections.abc import Sequence
from dataclasses import astuple, dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from daq.recording import Channel, Floats, Recording
from simulator.disturbances import Disturbances
from simulator.machine import Machine, Mishaps
from simulator.rigid import RigidRotor, Supports, bearing_forces_n
from simulator.spin import Spin, circular_normal
from simulator.tach import Tach, sampled_level
from simulator.units import RAD_S_PER_RPM, polar

_RESPONSE_KNOTS_PER_S = 200  # the response changes slowly, so it is interpolated between these


@dataclass(frozen=True)
class PointMass:
    """Negative for metal removed. The angle runs against rotation."""

    mass_g: float
    radius_mm: float
    angle_deg: float
    position_mm: float


class Bench:
    """The forces are the steady response at each instant's speed: a run-up has no transient."""

    def __init__(self, machine: Machine, rotor: RigidRotor, span_m: float, rpm: float, seed: int = 0) -> None:
        self.machine = machine
        self.bare_rotor = rotor
        self.supports = Supports(span_m, machine.stiffness_n_per_m, machine.damping_ns_per_m)
        self.seed = seed
        self.units_per_count = machine.full_scale_n / 2 ** (machine.adc_bits - 1)
        self.count_limits = (-(2 ** (machine.adc_bits - 1)), 2 ** (machine.adc_bits - 1) - 1)
        self._spin = 0
        self.fit([])
        self.start(rpm)

    def fit(self, masses: Sequence[PointMass], index_deg: float = 0) -> None:
        """Replace all added masses, and turn the rotor on its arbor, which carries the tach mark."""
        self._masses, self._index_deg = masses, index_deg
        self.rotor = self.bare_rotor
        for m in map(self._as_really_fitted, masses):
            self.rotor = self.rotor.with_mass(m.mass_g / 1e3, m.radius_mm / 1e3, m.angle_deg, m.position_mm / 1e3)
        turn = polar(1, index_deg)
        error_um, error_deg = self.machine.arbor_error_um
        self._mounted = replace(
            self.rotor, static_kgm=self.rotor.static_kgm * turn, product_kgm2=self.rotor.product_kgm2 * turn
        ).with_unbalance(polar(self.rotor.mass_kg * error_um / 1e6, error_deg), self.rotor.cg_m)

    def follow(self, last: "Bench") -> None:
        """This rotor comes after that one in a series."""
        if self.machine.mishaps.rotor_left_on:
            self.bare_rotor = last.rotor

    def start(self, rpm: float, take: int = 0) -> None:
        """Run up from rest. The same seed and `take` give the same signal."""
        self._spin = take
        self.fit(self._masses, self._index_deg)
        self._this_spin = Spin.draw(self.machine, self.seed, take)
        self.rng = np.random.default_rng([self.seed, take])
        self.rpm = rpm * (1 + self.rng.normal(0, self.machine.speed_scatter))
        self._ramp = (0.0, 0.0, self.machine.run_up_s, 1.0)  # from (time, share) to (time, share)
        self._wander_hz = self.rng.uniform(0.2, 0.5, 2)
        self._wander_phase = self.rng.uniform(0, math.tau, 2)
        self.turns = self.rng.random()
        self._sample = 0
        self._tach = Tach(self.machine, self.rng)
        self._disturbances = Disturbances(self.machine, self.rng)

    def coast(self) -> None:
        now_s = self._sample / self.machine.rate_hz
        share = float(self._speed_share(np.array([now_s]))[0])
        self._ramp = (now_s, share, now_s + share * self.machine.coast_down_s, 0.0)

    def true_vectors_n(self, rpm: ArrayLike) -> NDArray[np.complex128]:
        """What perfect signal processing would read at A and B (rows): force, sensor gain and lag."""
        machine, spin = self.machine, self._this_spin
        omega = np.atleast_1d(np.asarray(rpm, dtype=np.float64)) * RAD_S_PER_RPM
        sensors = np.array(machine.sensor_gain) * np.exp(1j * np.radians(machine.sensor_lag_deg)) * spin.gains
        felt = spin.as_felt(self._mounted, self.supports.span_m, machine.faults.dead_band_gmm)
        forces = bearing_forces_n(felt, self.supports, omega)
        return np.asarray(forces * sensors[:, None] * np.exp(1j * omega * machine.sensor_delay_s))

    def advance(self, count: int) -> Recording:
        """The next `count` samples, with exactly timed tach edges."""
        machine, faults = self.machine, self.machine.faults
        times_s = (self._sample + np.arange(count + 1)) / machine.rate_hz
        rpm = self.rpm * self._speed_share(times_s) * (1 + machine.speed_wander * self._swing(0, times_s))
        turns = self.turns + np.append(0, np.cumsum(rpm[1:] + rpm[:-1])) / (120 * machine.rate_hz)
        self._sample, self.turns = self._sample + count, turns[-1]
        edges = self._tach.edges(times_s, turns)

        skews_s = (0.0, faults.channel_skew_s)
        mishaps = self._mishaps
        forces = self._rotating_forces_n(times_s, rpm / mishaps.tach_ratio, turns / mishaps.tach_ratio, skews_s)
        forces = self._as_wired(forces) + self._disturbances.at(times_s[:-1])
        forces += mishaps.tach_leak_n * ((turns[:-1] % 1 < machine.tach_duty) != faults.tach_inverted)
        if faults.dead_channel:
            forces["AB".index(faults.dead_channel)] = 0
        low, high = self.count_limits
        limits = (low * self.units_per_count, high * self.units_per_count)
        return Recording(
            channels=tuple(Channel(name, "N", skew, limits) for name, skew in zip("AB", skews_s, strict=True)),
            samples=np.clip(np.rint(forces / self.units_per_count), low, high) * self.units_per_count,
            rate_hz=machine.rate_hz,
            start_s=float(times_s[0]),
            edges=edges,
            simulated=True,
        )

    def record(self, seconds: float, *, sampled_tach: bool = False) -> Recording:
        """The next `seconds` at full speed, without a port. A sampled tach is a third channel."""
        if (ramp_left := math.ceil(self._ramp[2] * self.machine.rate_hz) - self._sample) > 0:
            self.advance(ramp_left)
        recording = self.advance(round(seconds * self.machine.rate_hz))
        if not sampled_tach or recording.edges is None:
            return recording
        level = sampled_level(recording.edges, recording.sample_times_s(), self.machine)
        return replace(
            recording,
            channels=(*recording.channels, Channel("tach")),
            samples=np.vstack([recording.samples, level]),
            edges=None,
        )

    @property
    def _mishaps(self) -> Mishaps:
        return self.machine.mishaps.at(self._spin)

    def _as_really_fitted(self, mass: PointMass) -> PointMass:
        mishaps, slip = self._mishaps, 1 + 0j
        if self.machine.hand_error:
            which = zlib.crc32(np.array(astuple(mass), dtype=np.float64).tobytes())
            slip += self.machine.hand_error * circular_normal(np.random.default_rng([self.seed, which]), 1)[0]
        mass = replace(mass, mass_g=mass.mass_g * abs(slip), angle_deg=mass.angle_deg + math.degrees(cmath.phase(slip)))
        if mishaps.weights_at_mm not in (None, mass.position_mm):
            return mass
        return replace(
            mass, mass_g=mass.mass_g * mishaps.weights_ratio, position_mm=mass.position_mm + mishaps.weights_moved_mm
        )

    def _as_wired(self, forces_n: Floats) -> Floats:
        mishaps = self._mishaps
        gains = np.array(mishaps.gain) * [name != mishaps.unplugged and not mishaps.no_rotor for name in "AB"]
        return np.asarray(forces_n[:: -1 if mishaps.cables_swapped else 1] * gains[:, None])

    def _speed_share(self, times_s: Floats) -> Floats:
        from_s, from_share, to_s, to_share = self._ramp
        return np.interp(times_s, [from_s - 1e-9, to_s], [from_share, to_share])

    def _swing(self, which: int, times_s: Floats) -> Floats:
        return np.asarray(np.sin(math.tau * self._wander_hz[which] * times_s + self._wander_phase[which]))

    def _rotating_forces_n(self, times_s: Floats, rpm: Floats, turns: Floats, skews_s: tuple[float, float]) -> Floats:
        stride = max(1, int(self.machine.rate_hz / _RESPONSE_KNOTS_PER_S))
        knots = np.append(np.arange(0, len(times_s) - 1, stride), len(times_s) - 1)
        looseness = math.radians(self.machine.faults.phase_wander_deg) * self._swing(1, times_s[knots])
        runout_n = self.machine.faults.runout_n * (rpm[knots] > 0)
        rows = []
        beat_turns = self.machine.faults.neighbour_faster_rpm / 60 * times_s[knots]
        neighbour_n = self._this_spin.neighbour_n[:, None] * np.exp(-1j * math.tau * beat_turns)
        for vectors, skew_s in zip(self.true_vectors_n(rpm[knots]) + runout_n + neighbour_n, skews_s, strict=True):
            amplitude = np.interp(times_s, times_s[knots], np.abs(vectors))
            lag = np.interp(times_s, times_s[knots], np.unwrap(np.angle(vectors)) + looseness)
            angle = math.tau * (turns + skew_s * rpm / 60) - math.radians(self._mishaps.tape_moved_deg)
            wave = np.cos(angle - lag)
            for order, share in enumerate(self.machine.harmonics, start=2):
                wave += share * np.cos(order * (angle - 1))
            wave *= amplitude
            for order, size_n in enumerate(self.machine.steady_harmonics_n, start=2):
                wave += size_n * (rpm > 0) * np.cos(order * (angle - 2))
            rows.append(wave[:-1])
        return np.array(rows)
