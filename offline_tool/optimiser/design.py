"""The result of the off-line algorithm."""

import math
from dataclasses import dataclass
from functools import cached_property

from offline_tool.model import OutageModel, outage_model
from offline_tool.model.fading import Gains
from offline_tool.model.units import from_db, to_db
from offline_tool.optimiser import table
from offline_tool.optimiser.bound import adaptive_bound
from offline_tool.optimiser.planner import Planner
from offline_tool.optimiser.table import Band, Entry
from offline_tool.scenario import Scenario


@dataclass(frozen=True)
class Mode:
    """The parameters of FD or of HD, as the paper lists them."""

    code_rate: float
    secrecy_rate: float
    mu_a: float
    """A plain ratio."""
    peak_dbm: float
    bob_dbm: float | None
    """None for HD."""
    outage: float
    """By the exact model, at the peak power."""


@dataclass(frozen=True)
class Design:
    """A table for a scenario. What only a report needs is computed when it is first read."""

    scenario: Scenario
    bands: tuple[Band, ...]
    """By rising edge; above the last the node is silent. Empty if nothing secret can be sent."""

    @cached_property
    def gains(self) -> Gains:
        """The scenario's fading, over which every throughput and share is a mean."""
        return Gains.of(self.scenario)

    def uses(self) -> list[table.Use]:
        """Every entry in the table's order, with the share of all slots that are sent with it."""
        return list(table.uses(self.bands, self.gains))

    @cached_property
    def throughput(self) -> float:
        """Ω_s, in bit/s/Hz."""
        return table.throughput(self.bands, self.gains)

    @property
    def mu_b_db(self) -> float | None:
        """μ_B, the ρ·γ_BB up to which Bob jams. None unless both modes are used."""
        if len(self.bands) < 2 or self.bands[-1].bob_dbm is not None:
            return None
        if self.scenario.mu_b_db is not None:
            return self.scenario.mu_b_db
        return self.scenario.rho_db + to_db(self.bands[-2].edge)

    @cached_property
    def fd(self) -> Mode | None:
        """FD's entry; in a larger table, the one that carries most. None if Bob never jams."""
        return self._mode(jamming=True)

    @cached_property
    def hd(self) -> Mode | None:
        """The same for HD."""
        return self._mode(jamming=False)

    @property
    def fd_probability(self) -> float:
        """P_FD: the share of all slots in which Alice sends and Bob jams."""
        return math.fsum(use.probability for use in self._uses(jamming=True))

    @property
    def hd_probability(self) -> float:
        """P_HD: the share of all slots in which Alice sends and Bob only listens."""
        return math.fsum(use.probability for use in self._uses(jamming=False))

    @cached_property
    def worst_outage(self) -> float:
        """The highest outage of any entry, by the exact model. Only `approximate` can pass ε."""
        outages = (self.outage(use.band, use.entry) for use in self.uses())
        return max(outages, default=0.0)

    @cached_property
    def fd_only_throughput(self) -> float:
        """What the best table carries if it is silent above μ_B, in place of HD."""
        return table.throughput(self._planner.fd_only(), self.gains)

    @cached_property
    def hd_only_throughput(self) -> float:
        """What the best table carries if Bob never jams."""
        return table.throughput(self._planner.hd_only(), self.gains)

    @cached_property
    def adaptive_bound(self) -> float:
        """What these radios carry if P_B, R_C and R_S are chosen afresh in every slot."""
        # A table is one such choice, so where it reaches the bound it is the better estimate.
        return max(adaptive_bound(self._planner), self.throughput)

    def outage(self, band: Band, entry: Entry) -> float:
        """The outage of an entry at its peak power, by the exact model."""
        bob_mw = 0.0 if band.bob_dbm is None else from_db(band.bob_dbm)
        return self._exact_model.outage(from_db(entry.peak_dbm), bob_mw, entry.redundancy)

    @cached_property
    def _planner(self) -> Planner:
        return Planner(self.scenario)

    @cached_property
    def _exact_model(self) -> OutageModel:
        return outage_model(self.scenario, "exact")

    def _uses(self, jamming: bool) -> list[table.Use]:
        return [use for use in self.uses() if (use.band.bob_dbm is not None) == jamming]

    def _mode(self, jamming: bool) -> Mode | None:
        busiest = max(self._uses(jamming), key=lambda use: use.throughput, default=None)
        if busiest is None:
            return None
        band, entry = busiest.band, busiest.entry
        return Mode(
            code_rate=entry.code_rate,
            secrecy_rate=entry.secrecy_rate,
            mu_a=entry.mu_a,
            peak_dbm=entry.peak_dbm,
            bob_dbm=band.bob_dbm,
            outage=self.outage(band, entry),
        )


def solve(scenario: Scenario) -> Design:
    """The table of most secrecy throughput. It has no bands if the link can carry nothing."""
    return Design(scenario, Planner(scenario).switched())


def fd_only_design(scenario: Scenario) -> Design:
    """Theorem 3: the best design that jams up to μ_B and is silent above it.

    Bob jams even where HD would carry more, with `bob_min_dbm` at least if that is set.
    """
    return Design(scenario, Planner(scenario).fd_only())
