"""Flapping of a turning chain of point masses, by Myklestad's transfer matrices, in SI units.

A massless field joins each station to the next. Its tension is constant, so its matrix is exact. The matrices are
applied in Riccati form: what passes from tip to root is the 2×2 dynamic stiffness Z of all that lies outboard. Unlike
their plain product it does not grow with tension, and the signs of its pivots count the modes below a trial frequency
(Wittrick and Williams). Bisecting on that count can neither miss a mode nor find one twice.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = NDArray[np.float64]

_SEARCHED_RAD_S = (1e-7, 1e11)
_BISECTIONS = 30  # of the logarithm: 2e-8 of the result


@dataclass(frozen=True)
class Chain:
    radii_m: Floats
    """Of the stations, rising from the root to the tip."""
    masses_kg: Floats
    """At each station."""
    stiffness_nm2: Floats
    """EI of each field."""
    hinged: bool

    def modes_below(self, speed_rad_s: ArrayLike, frequency_rad_s: ArrayLike) -> NDArray[np.int64]:
        return self._sweep(self._fields(speed_rad_s), np.asarray(frequency_rad_s, float))

    def frequencies_rad_s(self, speeds_rad_s: ArrayLike, modes: int) -> Floats:
        """A row for each speed. A hinged blade at rest starts with its rigid mode, at 0."""
        speeds = np.asarray(speeds_rad_s, float).ravel()
        fields, mode = self._fields(speeds.repeat(modes)), np.tile(np.arange(modes), speeds.size)
        return _first_true(lambda trial: self._sweep(fields, trial) > mode, mode.shape).reshape(-1, modes)

    def speeds_rad_s(self, mode: ArrayLike, per_rev: ArrayLike, top_rad_s: float) -> Floats:
        """Where each mode (from 0) falls to so many per revolution: 0 if it starts lower, inf if not by `top_rad_s`.

        (ω/Ω)² is an eigenvalue of bending/Ω² + tension, so it only falls with speed and there is one such place.
        """
        modes, ratios = np.broadcast_arrays(mode, per_rev)
        return _first_true(lambda speed: self.modes_below(speed, ratios * speed) > modes, modes.shape, top_rad_s)

    def shapes(self, speed_rad_s: float, frequencies_rad_s: Floats) -> Floats:
        """A row of deflections for each natural frequency: 1 at most, and positive at the tip."""
        steps: list[tuple[Floats, ...]] = []
        self._sweep(self._fields(speed_rad_s), frequencies_rad_s, steps)
        # Rock the root. A hinge lets it, and at a clamped resonance the mode dwarfs the rocking.
        deflections, slope = [np.zeros_like(frequencies_rad_s)], np.ones_like(frequencies_rad_s)
        for reach, carry, p11, p12, p21, p22 in reversed(steps):
            w, slope = deflections[-1] + reach * slope, carry * slope
            deflections.append(p11 * w + p12 * slope)
            slope = p21 * w + p22 * slope
        shapes: Floats = np.transpose(deflections)
        return np.asarray(shapes / np.copysign(abs(shapes).max(axis=1), shapes[:, -1])[:, None])

    def _fields(self, speed_rad_s: ArrayLike) -> tuple[Floats, ...]:
        """Each field as a cantilever in tension, indexed by field and then as the speeds are.

        Its outer end moves by A·(inner end) + C·(outer load), with A = [[1, reach], [0, carry]], and tilting its inner
        end takes the moment `righting`.
        """
        speed = np.asarray(speed_rad_s, float)
        moment_kgm = np.cumsum((self.masses_kg * self.radii_m)[:0:-1])[::-1]
        length, stiffness, moment_kgm = (
            a.reshape(-1, *[1] * speed.ndim) for a in (np.diff(self.radii_m), self.stiffness_nm2, moment_kgm)
        )
        tension = moment_kgm * speed**2
        x = np.maximum(length * np.sqrt(tension / stiffness), 1e-30)
        reach, carry = length * np.tanh(x) / x, 2 * np.exp(-x) / (1 + np.exp(-2 * x))
        sag = np.where(x < 0.01, 1 / 3 - 2 * x**2 / 15, (x - np.tanh(x)) / x**3)  # the series avoids cancellation
        c11 = length**3 / stiffness * sag
        c12 = length * reach / stiffness * np.tanh(x / 2) / x
        c22 = reach / stiffness
        return reach, carry, tension * reach, c11, c12, c22, c11 * c22 - c12**2

    def _sweep(
        self, fields: tuple[Floats, ...], frequency: Floats, steps: list[tuple[Floats, ...]] | None = None
    ) -> NDArray[np.int64]:
        """Carry Z from tip to root and count the negative pivots. `steps` collects A and (I + C·Z)⁻¹ on the way."""
        squared = frequency**2
        z11 = z12 = z22 = np.zeros_like(squared)
        dets, traces = [], []
        inward = zip(self.masses_kg[:0:-1], *(field[::-1] for field in fields), strict=True)
        for mass, reach, carry, righting, c11, c12, c22, det_c in inward:
            z11 = z11 - mass * squared
            cross, det_z = 1 + c12 * z12, z11 * z22 - z12 * z12
            b11, b22 = cross + c11 * z11, cross + c22 * z22
            trace = b11 + b22
            det = trace - 1 + det_c * det_z
            det = np.where(det, det, 1e-16)
            dets.append(det)
            traces.append(trace)
            if steps is not None:
                b12, b21 = c11 * z12 + c12 * z22, c12 * z11 + c22 * z12
                steps.append((reach, carry, b22 / det, -b12 / det, -b21 / det, b11 / det))
            z11, y12, y22 = (z11 + det_z * c22) / det, (z12 - det_z * c12) / det, (z22 + det_z * c11) / det
            y12 = carry * y12
            z12 = reach * z11 + y12
            z22 = righting + reach * (z12 + y12) + carry * carry * y22
        negative = np.where(np.array(dets) < 0, 1, 2 * (np.array(traces) < 0))
        return np.asarray(negative.sum(axis=0) + (self.hinged & (z22 < 0)))


def _first_true(
    holds: Callable[[Floats], NDArray[np.bool_]], shape: tuple[int, ...], top: float = _SEARCHED_RAD_S[1]
) -> Floats:
    """Where a condition starts to hold, for many at once: 0 if it always does, and inf if it never does."""
    bottom = _SEARCHED_RAD_S[0]
    low, high = np.full(shape, bottom), np.full(shape, top)
    for _ in range(_BISECTIONS):
        middle = np.sqrt(low * high)
        above = holds(middle)
        low, high = np.where(above, low, middle), np.where(above, middle, high)
    return np.select([low == bottom, ~holds(np.full(shape, top))], [0, np.inf], np.sqrt(low * high))
