"""The table in real numbers, and what it carries over a link's fading."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from offline_tool.model.fading import RAYLEIGH, RAYLEIGH_GAINS, Fading, Gains
from offline_tool.model.units import from_db


@dataclass(frozen=True)
class Entry:
    """A pair of rates, sent when γ_AB is at least `mu_a` (a plain ratio)."""

    mu_a: float
    code_rate: float
    secrecy_rate: float
    peak_dbm: float
    """The most that Alice sends with this entry: her power at γ_AB = μ_A and the band's edge."""

    @property
    def redundancy(self) -> float:
        return self.code_rate - self.secrecy_rate


@dataclass(frozen=True)
class Band:
    """The slots whose γ_BB (a plain ratio) is above the band before and at most `edge`."""

    edge: float
    """Infinite for HD."""
    bob_dbm: float | None
    """None for HD."""
    entries: tuple[Entry, ...]
    """At least one, by falling `mu_a`."""

    @property
    def bob_mw(self) -> float:
        """P_B; 0 for HD."""
        return 0.0 if self.bob_dbm is None else from_db(self.bob_dbm)

    def shares(self, gamma_ab: Fading = RAYLEIGH) -> Iterator[tuple[Entry, float]]:
        """Each entry, with the share of the band's slots that are sent with it."""
        above = math.inf
        for entry in self.entries:
            threshold = gamma_ab.to_rayleigh(entry.mu_a)
            yield entry, between(threshold, above)
            above = threshold

    def mean_secrecy_rate(self, gamma_ab: Fading) -> float:
        """The mean R_S over the band's own slots, in bit/s/Hz."""
        return math.fsum(share * entry.secrecy_rate for entry, share in self.shares(gamma_ab))

    def share_above(self, below: float, gamma_bb: Fading) -> float:
        """The share of all slots that fall in the band, if the band before ends at `below`."""
        return between(gamma_bb.edge_to_rayleigh(below), gamma_bb.edge_to_rayleigh(self.edge))

    @cached_property
    def throughput_within(self) -> float:
        """`mean_secrecy_rate` over Rayleigh fading."""
        return self.mean_secrecy_rate(RAYLEIGH)


@dataclass(frozen=True)
class Use:
    """An entry, and the share of all slots that are sent with it."""

    band: Band
    entry: Entry
    probability: float

    @property
    def throughput(self) -> float:
        return self.probability * self.entry.secrecy_rate


def uses(bands: Sequence[Band], gains: Gains = RAYLEIGH_GAINS) -> Iterator[Use]:
    """Every entry, in the table's order."""
    for band, slots in _band_shares(bands, gains.bb):
        for entry, share in band.shares(gains.ab):
            yield Use(band, entry, slots * share)


def throughput(bands: Sequence[Band], gains: Gains = RAYLEIGH_GAINS) -> float:
    """Ω_s, in bit/s/Hz."""
    shares = _band_shares(bands, gains.bb)
    return math.fsum(slots * band.mean_secrecy_rate(gains.ab) for band, slots in shares)


def between(low: float, high: float) -> float:
    """The probability that a Rayleigh gain, which is exponential with mean 1, lies in a range."""
    return math.exp(-low) * -math.expm1(low - high)


def _band_shares(bands: Sequence[Band], gamma_bb: Fading) -> Iterator[tuple[Band, float]]:
    below = 0.0
    for band in bands:
        yield band, band.share_above(below, gamma_bb)
        below = band.edge
