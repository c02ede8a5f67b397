"""The table in the integers that the board uses.

Gains and powers are in steps of 1/200 dB or dBm, rates in 1e-5 bit/s/Hz. In a band, the rule
takes the first entry whose `mu_a` is at most γ_AB, and sets

    P_A = offset + lift(γ_BB − knee) − γ_AB        (no lift where Bob is off)

raised to the next of `alice_levels` if there are any. There is no floor: a decision has room for
any P_A that the sum can give.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Entry:
    """One pair of rates, and the least γ_AB at which it may be sent."""

    mu_a: int
    offset: int
    """(2^R_C − 1)·d^α·σ_B²: the P_A that is needed at γ_AB = 1 without self-interference."""
    code_rate: int
    secrecy_rate: int
    """A multiple of the table's `secrecy_step`."""


@dataclass(frozen=True)
class Jammer:
    """What Bob sends in an FD band."""

    power: int
    level: int
    """Index of `power` in the ascending `bob_levels_dbm`; 0 for a continuous jammer."""
    knee: int
    """σ_B² / (ρ·P_B): the γ_BB at which self-interference equals the noise."""


@dataclass(frozen=True)
class Band:
    """The slots whose γ_BB is above the edge of the band before and at most `edge`."""

    edge: int
    """Only an HD band may have the edge DB_MAX, which stands for infinity."""
    jammer: Jammer | None
    entries: tuple[Entry, ...]
    """At least one, by strictly falling `mu_a`."""


@dataclass(frozen=True)
class FixedTable:
    """Bands by strictly rising edge. Above the last edge the node is silent."""

    bands: tuple[Band, ...]
    alice_max: int
    alice_levels: tuple[int, ...]
    """Strictly rising, at most `alice_max`; empty for a continuous transmitter."""
    secrecy_step: int
    """R_S is stored as a 16-bit count of these."""
