"""How γ_AB and γ_BB are distributed: Rayleigh, Rician, or as a log of measurements shows.

The three promises hold whatever the distributions are. Only the best table depends on them.
Gains are plain ratios of power here, relative to the mean gain of their path.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from offline_tool.model.units import Floats, from_db
from offline_tool.scenario import Scenario


class Fading(ABC):
    """The distribution of one gain."""

    @abstractmethod
    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        """`count` independent gains. This does not import SciPy."""


class Rayleigh(Fading):
    """The paper's fading: the gain is exponential with mean 1."""

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        return rng.standard_exponential(count)


class Rician(Fading):
    """A steady path that is K times as strong as the scattered ones. The mean gain is 1."""

    def __init__(self, k_db: float) -> None:
        self._k = from_db(k_db)

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        in_phase, quadrature = rng.standard_normal((2, count))
        power: Floats = (in_phase + math.sqrt(2 * self._k)) ** 2 + quadrature**2
        return power / (2 * (self._k + 1))


class Sampled(Fading):
    """Measured values, each as likely as any other."""

    def __init__(self, samples_db: Sequence[float]) -> None:
        self._gains: Floats = 10 ** (np.sort(samples_db) / 10)

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        return rng.choice(self._gains, count)


def link_fading(scenario: Scenario) -> Fading:
    """The distribution of γ_AB, the gain from Alice to Bob."""
    return _fading(scenario.gamma_ab_k_db, scenario.gamma_ab_samples_db)


def leak_fading(scenario: Scenario) -> Fading:
    """The distribution of γ_BB, the gain of Bob's jamming into his own receiver."""
    return _fading(scenario.gamma_bb_k_db, scenario.gamma_bb_samples_db)


def _fading(k_db: float | None, samples_db: Sequence[float] | None) -> Fading:
    if samples_db is not None:
        return Sampled(samples_db)
    return Rayleigh() if k_db is None else Rician(k_db)
