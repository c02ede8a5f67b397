"""The table in real numbers, and what it carries over Rayleigh fading."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property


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

    def shares(self) -> Iterator[tuple[Entry, float]]:
        """Each entry, with the share of the band's slots that are sent with it."""
        above = math.inf
        for entry in self.entries:
            yield entry, between(entry.mu_a, above)
            above = entry.mu_a

    @cached_property
    def throughput_within(self) -> float:
        """The mean R_S over the band's own slots."""
        return math.fsum(share * entry.secrecy_rate for entry, share in self.shares())


@dataclass(frozen=True)
class Use:
    """An entry, and the share of all slots that are sent with it."""

    band: Band
    entry: Entry
    probability: float

    @property
    def throughput(self) -> float:
        return self.probability * self.entry.secrecy_rate


def uses(bands: Sequence[Band]) -> Iterator[Use]:
    """Every entry, in the table's order."""
    for band, slots in _band_shares(bands):
        for entry, share in band.shares():
            yield Use(band, entry, slots * share)


def throughput(bands: Sequence[Band]) -> float:
    """Ω_s, in bit/s/Hz."""
    return math.fsum(slots * band.throughput_within for band, slots in _band_shares(bands))


def between(low: float, high: float) -> float:
    """The probability that a Rayleigh gain, which is exponential with mean 1, lies in a range."""
    return math.exp(-low) * -math.expm1(low - high)


def _band_shares(bands: Sequence[Band]) -> Iterator[tuple[Band, float]]:
    below = 0.0
    for band in bands:
        yield band, between(below, band.edge)
        below = band.edge
