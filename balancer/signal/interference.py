"""Separates what repeats each revolution from impacts, mains hum and the effect of speed changes."""

import math
from dataclasses import dataclass, replace

import numpy as np
import scipy.fft

from balancer.signal.resample import Revolutions
from daq.recording import Floats

MAINS_RPM = (3000, 3600)
HUM_HZ = (50.0, 60.0, 100.0, 120.0)
HUM_DRIFT = 0.02
_HUM_CELL_S = 0.002
_HUM_OVER_NOISE = 4.5  # in amplitude: noise alone does this once in a million lines
_LEAK_OVER_NOISE = 0.2
_FELT_SPEED_SWING = 0.001
_SCREEN_SD, _OUTLIER_SD = 6.0, 4.0
_MOST_BLANKED = 0.12  # beyond this, impacts are the noise, and the radius must show them


@dataclass(frozen=True)
class Hum:
    frequency_hz: float
    amplitude: float
    lines_away: float
    """Its distance from the 1×, in cycles over the record."""


@dataclass(frozen=True)
class Separated:
    average: Floats
    """One revolution, with the interference taken out."""
    residual: Floats
    """Revolution × bin: what nothing explains."""
    hums: tuple[Hum, ...] = ()
    variance_factor: float = 1.0
    """How much the fitting and the blanking raise the 1× variance over what the residual shows."""
    lines_fitted: float = 0.0
    """How many spectral lines' worth of the noise near the 1× the fit has absorbed."""


def robust_sd(values: Floats) -> float:
    flat = values.ravel()
    return 1.483 * float(np.median(np.abs(flat[:: len(flat) // 4096 | 1])))


class Separator:
    """Holds what all channels of one record share."""

    def __init__(self, revolutions: Revolutions) -> None:
        self._times_s = revolutions.times_s - revolutions.times_s[0, 0]
        self._span_s = float(self._times_s[-1, -1])
        self._hum_cells = (self._times_s * (1 / _HUM_CELL_S)).astype(np.intp).ravel()
        self._shaft_hz = 1 / float(np.mean(revolutions.periods_s))
        count, bins = self._times_s.shape
        self._one_per_rev = np.exp(1j * math.tau * np.arange(bins) / bins) * 2 / bins
        # The 1× swells and turns with speed. That is no noise, and must not be taken for hum.
        swing = 1 - revolutions.widths_s * (self._shaft_hz * bins)
        self._speed_terms: list[Floats] = []
        if count > 4 and np.std(swing[:, 0]) > _FELT_SPEED_SWING:
            swing -= swing.mean(axis=0)
            self._speed_terms = [swing * self._one_per_rev.real, swing * self._one_per_rev.imag]

    def separate(self, values: Floats) -> Separated:
        result = whole = self._fit(values)
        floor = 1e-3 * float(np.ptp(result.average))  # arithmetic is not an impact
        largest = max(result.residual.max(), -result.residual.min())
        if len(values) < 5 or largest <= max(_SCREEN_SD * robust_sd(result.residual), floor):
            return result
        model = np.broadcast_to(np.median(values, axis=0), values.shape)
        for _ in range(4):
            residual = (values - model).ravel()
            hit = np.abs(residual) > _OUTLIER_SD * robust_sd(residual)
            # An impact rings on below the threshold.
            blank = np.convolve(hit, np.ones(4))[1:-2].reshape(values.shape) > 0
            blank[:, blank.mean(axis=0) > 0.5] = False  # what comes most turns belongs to the rotor
            mended = np.where(blank, model, values)
            result = self._fit(mended)
            model = mended - result.residual
        if blank.mean() > _MOST_BLANKED:
            return whole
        return replace(result, variance_factor=result.variance_factor / (1 - blank.mean()) ** 2)

    def _fit(self, values: Floats) -> Separated:
        """Least squares of one repeating revolution, the speed terms and each hum found, all together."""
        average = values.mean(axis=0)
        varying = values - average
        terms = list(self._speed_terms)
        if not terms:
            residual = varying
        else:
            residual, amounts = _explain(varying, terms)
        found_hz: list[float] = []
        while len(found_hz) < 3 and (guess_hz := self._strongest_hum_hz(residual, found_hz)):
            hum_hz = self._refine_hz(varying, terms, guess_hz)
            without_hum, amounts = _explain(varying, [*terms, *self._tone(hum_hz)])
            swing = math.sqrt(max(0.0, 2 * float(np.mean(residual**2 - without_hum**2))))
            if self._lines_away(hum_hz) < 1 and swing < 0.01 * abs(average @ self._one_per_rev):
                break  # a slight drift of the 1× itself
            found_hz.append(hum_hz)
            terms += self._tone(hum_hz)
            residual = without_hum
        lines_fitted = len(self._speed_terms) / 2
        if not found_hz:
            return Separated(average, residual, lines_fitted=lines_fitted)

        amounts = _explain(varying, terms)[1]
        average = average - sum(amount * term.mean(axis=0) for amount, term in zip(amounts, terms, strict=True))
        hums = []
        for hum_hz, (cos, sin) in zip(found_hz, amounts[len(self._speed_terms) :].reshape(-1, 2), strict=True):
            hums.append(Hum(hum_hz, math.hypot(cos, sin), self._lines_away(hum_hz)))
            lines_fitted += 1.5 * (hums[-1].lines_away < min(12, len(values) / 3))
            cosine, sine = self._tone(hum_hz)
            terms.append((sin * cosine - cos * sine) * self._times_s)  # its frequency was fitted too
        leaks = np.array([term.mean(axis=0) @ self._one_per_rev for term in terms])
        design = _centred(terms)
        spill = np.real(leaks.conj() @ np.linalg.pinv(design @ design.T, rcond=1e-14) @ leaks)
        return Separated(average, residual, tuple(hums), 1 + float(spill) * values.size / 4, lines_fitted)

    def _lines_away(self, frequency_hz: float) -> float:
        return abs(frequency_hz - self._shaft_hz) * self._span_s

    def _tone(self, frequency_hz: float) -> list[Floats]:
        # Within one cycle single precision is ample, and its sine is several times quicker.
        cycles = frequency_hz * self._times_s
        angle = (cycles - np.floor(cycles)).astype(np.float32) * np.float32(math.tau)
        return [np.cos(angle).astype(np.float64), np.sin(angle).astype(np.float64)]

    def _strongest_hum_hz(self, residual: Floats, found_hz: list[float]) -> float | None:
        """The mains line that stands highest over its surroundings, if any does."""
        cells = np.bincount(self._hum_cells, residual.ravel())
        size = scipy.fft.next_fast_len(2 * len(cells) if len(cells) < 1 << 14 else len(cells), real=True)
        spectrum = scipy.fft.rfft(cells, size)
        step_hz = 1 / (size * _HUM_CELL_S)
        at_1x = min(round(self._shaft_hz / step_hz), len(spectrum))
        beside_1x = np.median(np.abs(spectrum[max(0, at_1x - 24) : at_1x + 24]))
        best_hz, best = None, 0.0
        for nominal_hz in HUM_HZ:
            if any(abs(hz / nominal_hz - 1) < 0.08 for hz in found_hz):
                continue
            reach_hz = max(HUM_DRIFT * nominal_hz, 1 / self._span_s)
            first, stop = (max(0, round((nominal_hz + side * reach_hz) / step_hz)) for side in (-1, 1))
            band = np.abs(spectrum[first : stop + 1])
            # Twenty lines or more, so that a hum's own skirt does not set the floor.
            margin = round(max(2 * reach_hz, 20 / self._span_s) / step_hz)
            floor = np.median(np.abs(spectrum[max(0, first - margin) : stop + margin]))
            peak_hz = (first + int(band.argmax())) * step_hz
            # A tone leaks 1/(π·lines) of itself into the 1×. Far below the noise, that is not worth a fit.
            worth = _LEAK_OVER_NOISE * math.pi * self._lines_away(peak_hz) * beside_1x
            if band.max() > max(best, worth, _HUM_OVER_NOISE * floor):
                best_hz, best = peak_hz, float(band.max())
        return best_hz

    def _refine_hz(self, varying: Floats, terms: list[Floats], guess_hz: float) -> float:
        from scipy.optimize import minimize_scalar  # slow to import, and clean records never need it

        def misfit(lines: float) -> float:
            residual = _explain(varying, [*terms, *self._tone(guess_hz + lines / self._span_s)])[0]
            return float(np.vdot(residual, residual))

        best = minimize_scalar(misfit, bounds=(-1, 1), method="bounded", options={"xatol": 1e-4})
        return guess_hz + float(best.x) / self._span_s


def _centred(terms: list[Floats]) -> Floats:
    """A row per term, less the part of it that repeats each revolution."""
    design = np.array(terms)
    design -= design.mean(axis=1, keepdims=True)
    return design.reshape(len(terms), -1)


def _explain(varying: Floats, terms: list[Floats]) -> tuple[Floats, Floats]:
    """The residual, and the amount of each term."""
    design = _centred(terms)
    amounts = np.linalg.lstsq(design @ design.T, design @ varying.ravel(), rcond=1e-14)[0].astype(np.float64)
    return varying - (amounts @ design).reshape(varying.shape), amounts
