"""Whole tables for one scenario: the switched one, and the single-mode ones to compare it with."""

import math
from functools import cached_property

import numpy as np

from offline_tool.model import Link, outage_model
from offline_tool.model.fading import Gains, Rayleigh
from offline_tool.model.units import from_db, to_db
from offline_tool.optimiser.jammer import JammerAxis
from offline_tool.optimiser.ladder import IdealLadder, Ladder
from offline_tool.optimiser.margins import with_margins
from offline_tool.optimiser.prune import NEGLIGIBLE, prune
from offline_tool.optimiser.radio_ladder import RadioLadder
from offline_tool.optimiser.search import HIGHEST_EDGE, BandSearch, Effort, FdBands
from offline_tool.optimiser.table import Band, throughput
from offline_tool.scenario import Scenario

Table = tuple[Band, ...]

_IDLE_HD_SHARE = 1e-3
"""In a larger table for Rayleigh fading, a further FD band replaces HD if HD alone would carry
less than this share of the table's throughput."""
_HARMLESS_LEAK = 1e-10
"""Self-interference below this share of the noise is lost in rounding."""
_HIGHEST_FREE_EDGE = 1e10
"""100 dB, which is well within what a blob can hold."""
_NO_BANDS = FdBands(np.empty(0), np.empty(0))


class Planner:
    """Holds what the searches for one scenario share."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.link = link = Link.of(scenario)
        self.model = outage_model(scenario)
        self._gains = with_margins(Gains.of(scenario), link)
        # The closed forms need Rayleigh fading, and Alice's highest level as every entry's peak.
        # That level is the best one unless the modem has a top rate.
        self.ladder: Ladder = (
            IdealLadder(link.alice_max_mw, scenario.rates)
            if math.isinf(link.max_code_rate) and isinstance(self._gains.ab, Rayleigh)
            else RadioLadder(link, scenario.rates, self._gains.ab)
        )
        mu_b_db = scenario.mu_b_db
        self._fixed_edge = None if mu_b_db is None else from_db(mu_b_db - scenario.rho_db)

    @cached_property
    def axis(self) -> JammerAxis | None:
        return JammerAxis.of(self.link, self.model)

    def switched(self) -> Table:
        """Algorithm 1, for a table of any size: FD bands, and HD above them."""
        bands, hd = self.scenario.bands, self.hd_only()
        without_jamming = self._throughput(hd)
        table = self._table(self._fd_bands(bands - 1, without_jamming), hd)
        carried = self._throughput(table)
        may_drop_hd = bands > 2 and self._fixed_edge is None and self._gains.are_rayleigh
        if carried <= without_jamming * (1 + NEGLIGIBLE):
            table = hd
        elif may_drop_hd and without_jamming < _IDLE_HD_SHARE * carried:
            table = max(table, self._table(self._fd_bands(bands, 0), ()), key=self._throughput)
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
            self.link,
            self.ladder,
            self.axis,
            effort,
            count,
            fallback,
            self._fixed_edge,
            self._gains.bb,
        ).run()

    def _effort(self, count: int) -> Effort:
        """The size of the search for `count` FD bands, which trades time against accuracy.

        The closed forms are cheap and smooth, so a coarse grid and wide patches suit them. Listed
        rates and samples make many local optima, which only a finer grid tells apart. In a large
        table each point is dear, and matters less.
        """
        if not self._gains.are_rayleigh:
            if count == 1:
                return Effort(96, 96, 4, shrink=3, last_step=5e-4, coarse_power_step=0.25)
            return Effort(48 + 4 * count, 48, 2, shrink=2, last_step=1e-2, coarse_power_step=0.5)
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
        elif self._gains.bb.edge_to_rayleigh(edges[-1]) > HIGHEST_EDGE / 2:
            edges[-1] = max(edges[-1], self._free_edge(fd.bob_mw[-1]))
        guards = np.array([self.model.guard(power) for power in fd.bob_mw.tolist()])
        ladders = self.ladder.entries(self.link.floor_mw(fd.bob_mw, edges), guards)
        bands = zip(edges.tolist(), map(self._bob_dbm, fd.bob_mw.tolist()), ladders, strict=True)
        return (*(Band(*band) for band in bands if band[-1]), *above)

    def _free_edge(self, bob_mw: float) -> float:
        """The γ_BB up to which self-interference costs nothing, so that Bob may as well jam."""
        return min(_HARMLESS_LEAK * self.link.knee_mw / bob_mw, _HIGHEST_FREE_EDGE)

    def _bob_dbm(self, bob_mw: float) -> float:
        """In dBm, and exactly the user's number where it is one of the levels or limits."""
        dbm = to_db(bob_mw)
        scenario = self.scenario
        given = (*(scenario.bob_levels_dbm or ()), scenario.bob_max_dbm, scenario.bob_min_dbm)
        return next((g for g in given if g is not None and abs(g - dbm) < 1e-11), dbm)

    def _pruned(self, table: Table) -> Table:
        return prune(table, self._fixed_edge is not None, self._gains)

    def _throughput(self, table: Table) -> float:
        return throughput(table, self._gains)
