"""The quantities that both the simulation and the theory give."""

from dataclasses import dataclass
from typing import Generic, TypeVar

Value = TypeVar("Value")


@dataclass(frozen=True)
class Metrics(Generic[Value]):
    """Shares and means are over all slots; outages are over the slots in which Alice sends."""

    throughput: Value
    """R_S of each slot that Bob decodes, in bit/s/Hz."""
    fd_share: Value
    hd_share: Value
    silent_share: Value
    alice_mean_mw: Value
    bob_mean_mw: Value
    outage_rate: Value | None
    """At the powers that the rule commands. None, here and below, if there is no such slot."""
    peak_outage_rate: Value | None
    """Had Alice sent each slot at its entry's peak power, where the bound ε is tight."""
    fd_peak_outage_rate: Value | None
    hd_peak_outage_rate: Value | None
