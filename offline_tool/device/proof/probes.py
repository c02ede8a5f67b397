"""The gains on which a rule is tried."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from firmware.units import DB_MAX, DB_MIN, STEPS_PER_DB
from offline_tool.blob.table import FixedTable
from offline_tool.device.proof.promises import Floats

_EXTREMES = (DB_MIN, DB_MIN + 1, -20_000, 0, 20_000, DB_MAX - 1, DB_MAX)


@dataclass(frozen=True)
class Probes:
    name: str
    gamma_ab_db: Floats
    gamma_bb_db: Floats

    def __len__(self) -> int:
        return len(self.gamma_ab_db)


def thresholds(table: FixedTable) -> Probes:
    """Both sides of every μ_A, at both ends of its band and just beyond. These hold every peak."""
    pairs: list[tuple[int, int]] = []
    lowest = DB_MIN
    for band in table.bands:
        gamma_ab = [entry.mu_a - step for entry in band.entries for step in (0, 1)]
        pairs += product(gamma_ab, (lowest, band.edge))
        pairs.append((gamma_ab[0], min(band.edge + 1, DB_MAX)))
        lowest = band.edge + 1
    return _in_steps("thresholds", pairs)


def extremes() -> Probes:
    return _in_steps("extremes", list(product(_EXTREMES, _EXTREMES)))


def rayleigh(slots: int, seed: int = 0) -> Probes:
    gains_db = 10 * np.log10(np.random.default_rng(seed).exponential(size=(2, slots)))
    return Probes("Rayleigh fading", *gains_db)


def _in_steps(name: str, pairs: list[tuple[int, int]]) -> Probes:
    return Probes(name, *np.array(pairs, np.float64).T / STEPS_PER_DB)
