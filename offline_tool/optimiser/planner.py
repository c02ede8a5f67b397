"""Whole tables for one scenario: the switched one, and the single-mode ones to compare it with."""

import math
from functools import cached_property

import numpy as np

from offline_tool.model import Link, outage_model
from offline_tool.model.units import from_db, to_db
from offline_tool.optimiser.jammer import JammerAxis
from offline_tool.optimiser.ladder import IdealLadder, Ladder
from offline_tool.optimiser.prune import NEGLIGIBLE, prune
from offline_tool.optimiser.radio_ladder import RadioLadder
from offline_tool.optimiser.search import HIGHEST_EDGE, BandSearch, Effort, FdBands
from offline_tool.optimiser.table import Band, throughput
from offline_tool.scenario import Scenario

Table = tuple[Band, ...]

_IDLE = 1e-3
"""In a larger table, HD gives its place to FD if even alone it carries less than this share."""
_NO_BANDS = FdBands(np.empty(0), np.empty(0))


class Planner:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.link = link = Link.of(scenario)
        self.model = outage_model(scenario)
        # Without a top rate, Alice's highest level is always the best peak.
        self.ladder: Ladder = (
            IdealLadder(link.alice_max_mw, scenario.rates)
            if math.isinf(link.max_code_rate)
            else RadioLadder(link, scenario.rates)
        )
        mu_b_db = scenario.mu_b_db
        self._fixed_edge = None if mu_b_db is None else from_db(mu_b_db - scenario.rho_db)

    @cached_property
    def axis(self) -> JammerAxis | None:
        return JammerAxis.of(self.link, self.model)

    def switched(self) -> Table:
        """Algorithm 1, for a table of any size: FD bands, and HD above them."""
        bands, hd = self.scenario.bands, self.hd_only()
        table = self._table(self._fd_bands(bands - 1, throughput(hd)), hd)
        without_jamming, carried = throughput(hd), throughput(table)
        if carried <= without_jamming * (1 + NEGLIGIBLE):
            table = hd
        elif bands > 2 and without_jamming < _IDLE * carried and self._fixed_edge is None:
            table = max(table, self._table(self._fd_bands(bands, 0), ()), key=throughput)
        return self._pruned(table)

    def hd_only(self) -> Table:
        """Corollary 3: Bob never jams."""
        floor, guard = np.array([self.link.noise_mw]), np.array([self.model.guard(0)])
        (entries,) = self.ladder.entries(floor, guard)
        return (Band(math.inf, None, entries),) if entries else ()

    def fd_only(self) -> Table:
        """The FD bands of a table that is silent above μ_B."""
        return self._pruned(self._table(self._fd_bands(max(self.scenario.bands - 1, 1), 0), ()))

    def _fd_bands(self, count: int, fallback: float) -> FdBands:
        if count == 0 or self.axis is None:
            return _NO_BANDS
        effort = self._effort(count)
        return BandSearch(
            self.link, self.ladder, self.axis, effort, count, fallback, self._fixed_edge
        ).run()

    def _effort(self, count: int) -> Effort:
        """A radio's corners make many local optima, and each point costs a staircase of its own."""
        if isinstance(self.ladder, IdealLadder):
            if count == 1:
                return Effort(20, 20, patch_radius=10, shrink=8, last_step=4e-3)
            return Effort(20 + 8 * count, 64, patch_radius=4, shrink=3, last_step=4e-3)
        if count == 1:
            return Effort(40, 40, patch_radius=3, shrink=3, last_step=2e-3)
        return Effort(20 + 4 * count, 20, patch_radius=2, shrink=2, last_step=4e-2)

    def _table(self, fd: FdBands, above: Table) -> Table:
        """Fill the bands with entries, from exact guards in place of the search's curve."""
        if not len(fd.edges):
            return above
        edges = fd.edges.copy()
        if self._fixed_edge is not None:
            edges[-1] = self._fixed_edge
        elif edges[-1] > HIGHEST_EDGE / 2:
            edges[-1] = max(edges[-1], self._free_edge(fd.bob_mw[-1]))
        guards = np.array([self.model.guard(power) for power in fd.bob_mw.tolist()])
        ladders = self.ladder.entries(self.link.floor_mw(fd.bob_mw, edges), guards)
        bands = zip(edges.tolist(), map(self._bob_dbm, fd.bob_mw.tolist()), ladders, strict=True)
        return (*(Band(*band) for band in bands if band[-1]), *above)

    def _free_edge(self, bob_mw: float) -> float:
        """The γ_BB up to which self-interference is lost in rounding: why stop jamming sooner?"""
        return min(1e-10 * self.link.knee_mw / bob_mw, 1e10)

    def _bob_dbm(self, bob_mw: float) -> float:
        """In dBm, and exactly the user's number where it is one of the levels or limits."""
        dbm = to_db(bob_mw)
        scenario = self.scenario
        given = (*(scenario.bob_levels_dbm or ()), scenario.bob_max_dbm, scenario.bob_min_dbm)
        return next((g for g in given if g is not None and abs(g - dbm) < 1e-11), dbm)

    def _pruned(self, table: Table) -> Table:
        return prune(table, keep_threshold=self._fixed_edge is not None)
