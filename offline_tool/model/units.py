"""Decibels and bits, to and from plain ratios."""

import math
from typing import TypeVar

from offline_tool.arrays import Floats as Floats

Real = TypeVar("Real", float, Floats)

LN2 = math.log(2)


def from_db(db: float) -> float:
    return math.pow(10, db / 10)


def to_db(ratio: float) -> float:
    return 10 * math.log10(ratio)


def capacity(sinr: float) -> float:
    """The rate that an SINR supports, in bit/s/Hz."""
    return math.log1p(sinr) / LN2


def required_sinr(rate: float) -> float:
    """The inverse of `capacity`."""
    return math.expm1(rate * LN2)
