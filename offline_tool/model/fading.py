"""How γ_AB and γ_BB are distributed: Rayleigh, Rician, or as a log of measurements shows.

The three promises hold whatever the distributions are. Only the best table depends on them.
Gains are plain ratios of power here, relative to the mean gain of their path.

Each distribution is described by matching its quantiles with Rayleigh's. `to_rayleigh(g)` is the
Rayleigh gain that is reached exactly as often as g, and `from_rayleigh` is the inverse. So one
grid of Rayleigh gains, and one formula for a probability, serve every distribution.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from offline_tool.arrays import Floats
from offline_tool.model.units import Real, from_db
from offline_tool.scenario import Scenario

_RICIAN_POINTS = 8192
"""The size of the Rician table. It takes a millisecond, and gives probabilities to 1e-6."""
_RICIAN_SIGMAS = 9.5
"""The table spans this many standard deviations of the amplitude each way, which leaves 1e-20."""
_LOG_MIN_AMPLITUDE = -16.0
"""Where deep fades occur, the table goes down to this, below which lie 1e-14 of the slots."""
_FLOAT_ERROR = 1e-12
"""A threshold that was computed from a sample still admits it after this relative error."""
_MIN_PROBABILITY = 1e-300
"""Stands for 0, so that its logarithm is finite."""


class Fading(ABC):
    """The distribution of one gain. The methods take a number or an array."""

    @abstractmethod
    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        """`count` independent gains. This does not import SciPy."""

    @abstractmethod
    def to_rayleigh(self, gain: Real) -> Real:
        """−ln of the probability of `gain` or more."""

    @abstractmethod
    def from_rayleigh(self, rayleigh_gain: Floats) -> Floats:
        """The highest gain that is reached at least as often as `rayleigh_gain` is by Rayleigh."""

    def edge_to_rayleigh(self, edge: Real) -> Real:
        """−ln of the probability of more than `edge`. It differs only for `Sampled`."""
        return self.to_rayleigh(edge)

    def at_least(self, gain: Floats) -> Floats:
        """The probability of `gain` or more."""
        return np.exp(-self.to_rayleigh(gain))

    def at_most(self, edge: Floats) -> Floats:
        """The probability of `edge` or less."""
        return -np.expm1(-self.edge_to_rayleigh(edge))


class Rayleigh(Fading):
    """The paper's fading: the gain is exponential with mean 1."""

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        return rng.standard_exponential(count)

    def to_rayleigh(self, gain: Real) -> Real:
        return gain

    def from_rayleigh(self, rayleigh_gain: Floats) -> Floats:
        return rayleigh_gain


class Rician(Fading):
    """A line-of-sight (LOS) path that is K times as strong as all the scattered ones together."""

    def __init__(self, k_db: float, mean: float = 1.0) -> None:
        self.k_db = k_db
        # Amplitudes count in standard deviations of one quadrature of the scattered signal.
        self._los_amplitude = math.sqrt(2 * from_db(k_db))
        self._gain_at_unit_amplitude = mean / (2 * from_db(k_db) + 2)

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        in_phase, quadrature = rng.standard_normal((2, count))
        power: Floats = (in_phase + self._los_amplitude) ** 2 + quadrature**2
        return power * self._gain_at_unit_amplitude

    def to_rayleigh(self, gain: Real) -> Real:
        gains, rayleigh_gains = self._quantiles
        matched: Real = np.interp(gain, gains, rayleigh_gains)
        return matched

    def from_rayleigh(self, rayleigh_gain: Floats) -> Floats:
        gains, rayleigh_gains = self._quantiles
        return np.interp(rayleigh_gain, rayleigh_gains, gains)

    @cached_property
    def _quantiles(self) -> tuple[Floats, Floats]:
        """Rising gains and their Rayleigh matches, from the integral of Rice's density.

        The amplitudes are ln(1 + e^t) for even steps of t, which resolves deep fades as well.
        """
        from scipy.special import i0e

        los = self._los_amplitude
        first = los - _RICIAN_SIGMAS if los > 2 * _RICIAN_SIGMAS else _LOG_MIN_AMPLITUDE
        bounds = np.logaddexp(0, np.linspace(first, los + _RICIAN_SIGMAS, _RICIAN_POINTS))
        middles = (bounds[:-1] + bounds[1:]) / 2
        density = middles * np.exp(-((middles - los) ** 2) / 2) * i0e(middles * los)
        shares = density * np.diff(bounds)
        # Each tail is summed from its own end, so that neither loses precision.
        below, above = np.cumsum(shares)[:-1], np.cumsum(shares[::-1])[-2::-1]
        return bounds[1:-1] ** 2 * self._gain_at_unit_amplitude, np.log1p(below / above)


class Sampled(Fading):
    """Measured values in dB, each as likely as any other unless `weights` say otherwise."""

    def __init__(self, samples_db: Sequence[float] | Floats, weights: Floats | None = None) -> None:
        distinct_db, index = np.unique(samples_db, return_inverse=True)
        totals = np.bincount(index, weights)
        self.gains_db: Floats = distinct_db
        """The distinct values, ascending."""
        self.gains: Floats = 10 ** (distinct_db / 10)
        self.shares: Floats = totals / totals.sum()
        """The probability of each."""
        at_least = np.cumsum(self.shares[::-1])[::-1]
        self._rayleigh_gains = -np.log(np.append(at_least / at_least[0], _MIN_PROBABILITY))

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        return rng.choice(self.gains, count, p=self.shares)

    def to_rayleigh(self, gain: Real) -> Real:
        matched: Real = self._rayleigh_gains[self.gains.searchsorted(gain * (1 - _FLOAT_ERROR))]
        return matched

    def from_rayleigh(self, rayleigh_gain: Floats) -> Floats:
        index = self._rayleigh_gains[1:-1].searchsorted(rayleigh_gain, side="right")
        return np.asarray(self.gains[index])

    def edge_to_rayleigh(self, edge: Real) -> Real:
        return self.to_rayleigh(edge * (1 + 2 * _FLOAT_ERROR))


RAYLEIGH = Rayleigh()


@dataclass(frozen=True)
class Gains:
    """The distributions of γ_AB and γ_BB, which are independent."""

    ab: Fading = RAYLEIGH
    bb: Fading = RAYLEIGH

    @classmethod
    def of(cls, scenario: Scenario | None) -> "Gains":
        """The scenario's fading. None, as from a blob without a scenario, gives Rayleigh."""
        return cls() if scenario is None else cls(link_fading(scenario), leak_fading(scenario))

    @property
    def are_rayleigh(self) -> bool:
        return isinstance(self.ab, Rayleigh) and isinstance(self.bb, Rayleigh)

    def draw_db(self, rng: np.random.Generator, slots: int) -> tuple[Floats, Floats]:
        """γ_AB and γ_BB of that many slots, in dB."""
        return 10 * np.log10(self.ab.draw(rng, slots)), 10 * np.log10(self.bb.draw(rng, slots))


RAYLEIGH_GAINS = Gains()


def link_fading(scenario: Scenario) -> Fading:
    """The distribution of γ_AB, the gain from Alice to Bob."""
    return _fading(scenario.gamma_ab_k_db, scenario.gamma_ab_samples_db)


def leak_fading(scenario: Scenario) -> Fading:
    """The distribution of γ_BB, the gain of Bob's jamming into his own receiver."""
    return _fading(scenario.gamma_bb_k_db, scenario.gamma_bb_samples_db)


def _fading(k_db: float | None, samples_db: Sequence[float] | None) -> Fading:
    if samples_db is not None:
        return Sampled(samples_db)
    return RAYLEIGH if k_db is None else Rician(k_db)
