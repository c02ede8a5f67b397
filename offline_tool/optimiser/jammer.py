"""The jamming powers that a search may try, along one axis."""

import math
from dataclasses import dataclass

import numpy as np

from offline_tool.arrays import Floats
from offline_tool.model import Link, OutageModel
from offline_tool.model.outage import GuardCurve

_MIN_JAMMING_MW = 1e-16
"""−160 dBm, the thermal noise in 25 Hz. No radio jams with less, and no blob holds much less."""
_NEGLIGIBLE_EVE_SINR = 1e-15
"""With a guard·P_Amax below this, eavesdroppers cost no rate that jamming could win back."""
_NEGLIGIBLE_LEAK_TO_NOISE = 1e-8
"""Self-interference below this share of the noise costs nothing, so less jamming gains nothing."""


@dataclass(frozen=True)
class JammerAxis:
    """The range of P_B. A position on it is ln P_B, or a level's index if Bob has levels."""

    low: float
    high: float
    guard_curve: GuardCurve
    log_levels: Floats | None

    @classmethod
    def of(cls, link: Link, model: OutageModel) -> "JammerAxis | None":
        """None if Bob has no power that he may use."""
        if link.bob_levels_mw is None:
            high = math.log(link.bob_max_mw)
            least = math.log(max(link.bob_min_mw, _MIN_JAMMING_MW))
            # Below this, neither the eavesdroppers nor Bob himself would notice the jammer.
            negligible = min(
                model.log_weakest_jammer, math.log(_NEGLIGIBLE_LEAK_TO_NOISE * link.knee_mw)
            )
            low = min(max(negligible, least), high)
            log_levels, ends = None, (low, high)
        elif link.bob_levels_mw:
            log_levels = np.log(link.bob_levels_mw)
            low, high, ends = 0, len(log_levels) - 1, (log_levels[0], log_levels[-1])
        else:
            return None
        if model.guard(0) * link.alice_max_mw < _NEGLIGIBLE_EVE_SINR:
            return cls(low, low, lambda log_bob: np.full_like(log_bob, model.guard(0)), log_levels)
        return cls(low, high, model.guard_curve(*ends), log_levels)

    def spread(self, low: float, high: float, count: int) -> Floats:
        """At most `count` positions of distinct powers, evenly from `low` to `high`."""
        low, high = max(low, self.low), min(high, self.high)
        if self.log_levels is None:
            return evenly(low, high, count if high > low else 1)
        return np.unique(np.rint(evenly(low, high, count)))

    def log_power(self, position: Floats) -> Floats:
        if self.log_levels is None:
            return position
        return self.log_levels[np.rint(position).astype(np.intp)]


def evenly(low: float, high: float, count: int) -> Floats:
    """`count` evenly spaced values from `low` to `high`."""
    return low + (high - low) / max(count - 1, 1) * np.arange(count, dtype=np.float64)
