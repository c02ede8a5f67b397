"""The board's integer grids, and the directions in which to round onto them."""

import math

from firmware import units
from offline_tool.model.units import from_db, to_db

STEPS_PER_DB: int = units.STEPS_PER_DB
RATE_SCALE: int = units.RATE_SCALE
LOWEST_STEP: int = units.DB_MIN + 1
HIGHEST_STEP: int = units.DB_MAX

_DECIMAL_ERROR = 1e-8
"""Added before rounding down. A decimal such as 1.15 dB times 200 falls just short of 230 steps."""


def steps(ratio: float) -> float:
    """A power or a gain in steps, not yet rounded."""
    return to_db(ratio) * STEPS_PER_DB


def ratio_of(step: int) -> float:
    return from_db(db_of(step))


def db_of(step: int) -> float:
    return step / STEPS_PER_DB


def rate_of(count: int) -> float:
    return count / RATE_SCALE


def step_at_most(db: float) -> int:
    return math.floor(db * STEPS_PER_DB + _DECIMAL_ERROR)


def step_at_least(db: float) -> int:
    return -step_at_most(-db)


def count_at_most(rate: float) -> int:
    return math.floor(rate * RATE_SCALE + _DECIMAL_ERROR)
