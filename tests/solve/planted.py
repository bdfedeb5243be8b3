"""Linear rotors with a known answer."""

from dataclasses import dataclass

import numpy as np

from balancer.reading import Reading, Vector
from balancer.solve import Run, Weight
from tests.support import vector


def complex_normal(rng, *shape):
    """RMS 1."""
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


def weights_of(unbalances, error=0.0):
    return tuple(Weight(p + 1, abs(u), np.degrees(np.angle(u)) % 360, error=error) for p, u in enumerate(unbalances))


def as_vectors(corrections):
    return np.array([vector(c.mass_g, c.angle_deg) for c in corrections])


@dataclass
class Planted:
    rng: np.random.Generator
    influence: np.ndarray
    initial: np.ndarray
    noise: float
    """RMS, as a share of each reading."""

    @classmethod
    def draw(cls, seed, sensors=2, planes=2, noise=0.0):
        rng = np.random.default_rng(seed)
        influence = (np.eye(sensors, planes) + 0.3 * complex_normal(rng, sensors, planes)) * vector(
            2, rng.uniform(0, 360)
        )
        unbalance = rng.uniform(4, 12, planes) * np.exp(2j * np.pi * rng.random(planes))
        return cls(rng, influence, influence @ unbalance, noise)

    @property
    def correction(self):
        return -np.linalg.lstsq(self.influence, self.initial)[0]

    def run(self, weights=(), really=None):
        """`really` is what is on the rotor, if not what is written down."""
        true = self.initial.copy()
        for weight in weights if really is None else really:
            true += self.influence[:, weight.plane - 1] * vector(weight.mass_g * weight.radius_mm, weight.angle_deg)
        rms = self.noise * np.maximum(np.abs(true), 0.1 * np.abs(self.initial).max())
        read = true + rms * complex_normal(self.rng, len(true))
        return Run(Reading(tuple(map(Vector.of, "ABCDEFGHIJK", read, 1.7308 * rms))), tuple(weights))

    def trial_runs(self):
        planes = range(1, self.influence.shape[1] + 1)
        return [self.run(), *(self.run([Weight(p, 8, self.rng.uniform(0, 360))]) for p in planes)]
