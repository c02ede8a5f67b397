"""The entries of one band, for Rayleigh fading and a modem that can send at any rate.

A **ladder** is the list of one band's entries: thresholds μ_A, each with a higher rate than the
one below it. The `Ladder` protocol is all that the search for bands knows of entries.

A band's best entries depend on two numbers only: its floor (`Link.floor_mw` at its edge) and its
guard (see `model.outage`). In the paper's terms, U = floor / P_Amax and V = guard·P_Amax. Every
entry peaks at P_Amax (Proposition 1), so a threshold μ_A carries R_S = log2(y / y_0), where
y = μ_A + U and y_0 = U·(1 + V). The best thresholds, counted from the μ_A = U·V at which R_S is 0,
thus depend on y_0 alone.
"""

from typing import Protocol

import numpy as np
from scipy.special import wrightomega

from offline_tool.arrays import Floats
from offline_tool.model.units import LN2, capacity, to_db
from offline_tool.optimiser.table import Entry

_Y1_RANGE = (1e-7, 1e12)
_Y1_POINTS = 2048
"""The grid of y_1 in `_SeveralEntries`. More points are more accurate, and slow every solve."""
_REDUNDANCY_MARGIN = 1e-15
"""This share of R_C keeps a tiny redundancy from vanishing when R_S is subtracted from R_C."""


class Ladder(Protocol):
    """Chooses the best entries for bands, up to a set number in each. Arrays broadcast."""

    def throughputs(self, floor_mw: Floats, guard: Floats) -> Floats:
        """What the best entries would carry if every slot fell in the band."""

    def entries(self, floor_mw: Floats, guard: Floats) -> list[tuple[Entry, ...]]:
        """Those entries, by falling μ_A, for each band of two flat arrays."""

    def secrecy_rates(self, mu_a: Floats, floor_mw: Floats, guard: Floats) -> Floats:
        """The most R_S of any entry with this threshold; not above 0 if there is none."""


def make_entry(mu_a: float, code_rate: float, peak_mw: float, guard: float) -> Entry:
    """The entry with the least redundancy that its peak power allows."""
    redundancy = capacity(guard * peak_mw) + (_REDUNDANCY_MARGIN * code_rate if guard else 0)
    return Entry(mu_a, code_rate, code_rate - redundancy, to_db(peak_mw))


def secrecy_rates(sinr: Floats, eve_sinr: Floats) -> Floats:
    """R_S, if Bob gets `sinr` and the code withstands eavesdroppers up to `eve_sinr`."""
    nats: Floats = np.log1p(sinr) - np.log1p(eve_sinr)
    return nats / LN2


class IdealLadder:
    """Theorem 2 and Corollary 3 in closed form, and their extension to several entries."""

    def __init__(self, alice_max_mw: float, rates: int) -> None:
        self._peak_mw = alice_max_mw
        self._solution = _OneEntry() if rates == 1 else _SeveralEntries(rates)

    def throughputs(self, floor_mw: Floats, guard: Floats) -> Floats:
        least_mu_a = floor_mw * guard
        nats = self._solution.throughput_nats(floor_mw / self._peak_mw + least_mu_a)
        return np.exp(-least_mu_a) * nats / LN2

    def entries(self, floor_mw: Floats, guard: Floats) -> list[tuple[Entry, ...]]:
        least_mu_a = floor_mw * guard
        thresholds = least_mu_a + self._solution.spacings(floor_mw / self._peak_mw + least_mu_a)
        code_rates = np.log1p(thresholds * self._peak_mw / floor_mw) / LN2
        return [
            tuple(
                make_entry(mu_a, code_rate, self._peak_mw, x)
                for mu_a, code_rate in zip(reversed(mus), reversed(rates), strict=True)
            )
            for mus, rates, x in zip(
                thresholds.T.tolist(), code_rates.T.tolist(), guard.tolist(), strict=True
            )
        ]

    def secrecy_rates(self, mu_a: Floats, floor_mw: Floats, guard: Floats) -> Floats:
        sinr = mu_a * (self._peak_mw / floor_mw)
        return secrecy_rates(sinr, guard * self._peak_mw)


class _OneEntry:
    """R_S·ln 2 = W(1/y_0), where W is Lambert's function."""

    def throughput_nats(self, y0: Floats) -> Floats:
        """The maximum over y of ln(y/y_0)·e^(y_0 − y)."""
        rate = wrightomega(-np.log(y0))
        return rate * np.exp(-y0 * np.expm1(rate))

    def spacings(self, y0: Floats) -> Floats:
        """One row of y − y_0, which is how far μ_A lies above the γ_AB at which R_S is 0."""
        return (y0 * np.expm1(wrightomega(-np.log(y0))))[None]


class _SeveralEntries:
    """Maximises Σ ln(y_i / y_(i−1))·e^(y_0 − y_i) over y_1 < y_2 < ...

    The thresholds above y_1 solve the same problem with one entry fewer, and y_1 in place of y_0.
    The derivative with respect to y_1 vanishes where ln(y_1/y_0) = (1 − e^(y_1 − y_2)) / y_1. So a
    grid of y_1 gives the matching grid of y_0 without a search, for one entry, then two, etc.
    """

    def __init__(self, count: int) -> None:
        y1 = np.geomspace(*_Y1_RANGE, _Y1_POINTS)
        log_y1 = np.log(y1)
        self._log_spacings: list[tuple[Floats, Floats]] = []
        spacing_above, nats_above = np.full(_Y1_POINTS, np.inf), np.zeros(_Y1_POINTS)
        for _ in range(count):
            rate = -np.expm1(-spacing_above) / y1
            spacing = -y1 * np.expm1(-rate)
            log_y0, log_spacing = log_y1 - rate, np.log(spacing)
            log_nats = np.log(rate + nats_above) - spacing
            self._log_spacings.append((log_y0, log_spacing))
            spacing_above = np.exp(np.interp(log_y1, log_y0, log_spacing))
            nats_above = np.exp(np.interp(log_y1, log_y0, log_nats))
        self._log_nats = (log_y0, log_nats)

    def throughput_nats(self, y0: Floats) -> Floats:
        log_y0s, log_nats = self._log_nats
        nats: Floats = np.exp(np.interp(np.log(y0), log_y0s, log_nats, right=-np.inf))
        return nats

    def spacings(self, y0: Floats) -> Floats:
        """y_i − y_0, in a row for each i."""
        spacings = [np.zeros_like(y0)]
        for table in reversed(self._log_spacings):
            spacings.append(spacings[-1] + np.exp(np.interp(np.log(y0 + spacings[-1]), *table)))
        return np.array(spacings[1:])
