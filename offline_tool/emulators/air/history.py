"""What happened in the air. Times are µs of the air's clock, and a power of −inf dBm is off."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from offline_tool.scenario import Scenario

OFF = -math.inf


class Edge(NamedTuple):
    """One pin of one node changed."""

    at_us: float
    node: str
    pin: int
    high: bool


class Slot(NamedTuple):
    """One block of fading, from one of Alice's pilots to the next.

    The gains are the true ones, relative to the means of `world`.
    """

    at_us: float
    world: Scenario
    gamma_ab_db: float
    gamma_bb_db: float

    @property
    def link_db(self) -> float:
        """The whole gain from Alice to Bob."""
        return self.world.mean_link_gain_db + self.gamma_ab_db

    @property
    def leak_db(self) -> float:
        """The whole gain from Bob's transmitter into his own receiver."""
        return self.world.rho_db + self.gamma_bb_db


class Rates(NamedTuple):
    """R_C and R_S, in bit/s/Hz."""

    code: float
    secrecy: float


@dataclass(slots=True)
class Burst:
    """One interval in which a transmitter was on."""

    sender: str
    at_us: float
    slot: Slot
    rates: Rates | None
    """None for a bare carrier: Alice's pilot, or anything of Bob's."""
    end_us: float | None = None
    least_dbm: float = math.inf
    most_dbm: float = OFF
    other_least_dbm: float = math.inf
    other_most_dbm: float = OFF
    """The range of the other transmitter's power while this one was on."""

    def include(self, dbm: float, other_dbm: float) -> None:
        self.least_dbm, self.most_dbm = min(self.least_dbm, dbm), max(self.most_dbm, dbm)
        self.other_least_dbm = min(self.other_least_dbm, other_dbm)
        self.other_most_dbm = max(self.other_most_dbm, other_dbm)


class Fault(NamedTuple):
    """A broken promise or an overlap of pilots: its time, and its description."""

    at_us: float
    what: str
