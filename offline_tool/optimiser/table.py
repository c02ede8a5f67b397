"""The table in real numbers, and what it carries over Rayleigh fading."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass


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
    """Every entry in the table's order. Both gains are exponential with mean 1."""
    below = 0.0
    for band in bands:
        in_band = _between(below, band.edge)
        above = math.inf
        for entry in band.entries:
            yield Use(band, entry, in_band * _between(entry.mu_a, above))
            above = entry.mu_a
        below = band.edge


def throughput(bands: Sequence[Band]) -> float:
    """Ω_s, in bit/s/Hz."""
    return math.fsum(use.throughput for use in uses(bands))


def _between(low: float, high: float) -> float:
    return math.exp(-low) * -math.expm1(low - high)
