"""The gains on which a rule is tried."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from firmware.units import DB_MAX, DB_MIN, STEPS_PER_DB
from offline_tool.arrays import Floats
from offline_tool.blob.table import FixedTable
from offline_tool.model.fading import Gains
from offline_tool.scenario import Scenario

_EXTREMES = (DB_MIN, DB_MIN + 1, -20_000, 0, 20_000, DB_MAX - 1, DB_MAX)


@dataclass(frozen=True)
class Probes:
    """A named set of slots, each a pair of gains."""

    name: str
    gamma_ab_db: Floats
    gamma_bb_db: Floats

    def __len__(self) -> int:
        return len(self.gamma_ab_db)


def thresholds(table: FixedTable) -> Probes:
    """Both sides of every μ_A, at both ends of its band and just beyond.

    Every entry reaches its peak power in one of these slots.
    """
    pairs: list[tuple[int, int]] = []
    lowest = DB_MIN
    for band in table.bands:
        gamma_ab = [entry.mu_a - step for entry in band.entries for step in (0, 1)]
        pairs += product(gamma_ab, (lowest, band.edge))
        pairs.append((gamma_ab[0], min(band.edge + 1, DB_MAX)))
        lowest = band.edge + 1
    return _in_steps("thresholds", pairs)


def extremes() -> Probes:
    """The ends of the board's range of gains, where an overflow would show."""
    return _in_steps("extremes", list(product(_EXTREMES, _EXTREMES)))


def fading(scenario: Scenario | None, slots: int, seed: int = 0) -> Probes:
    """Random slots of the scenario's own fading, or of Rayleigh fading if there is no scenario."""
    gains = Gains.of(scenario)
    name = "Rayleigh fading" if gains.are_rayleigh else "the link's fading"
    return Probes(name, *gains.draw_db(np.random.default_rng(seed), slots))


def rayleigh(slots: int, seed: int = 0) -> Probes:
    """Random slots of Rayleigh fading."""
    return fading(None, slots, seed)


def _in_steps(name: str, pairs: list[tuple[int, int]]) -> Probes:
    return Probes(name, *np.array(pairs, np.float64).T / STEPS_PER_DB)
