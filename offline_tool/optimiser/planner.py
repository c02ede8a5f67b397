"""Whole tables for one scenario: the switched one, and the single-mode ones to compare it with."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from offline_tool.model import Link, outage_model
from offline_tool.model.fading import Gains, Rayleigh
from offline_tool.model.units import from_db, to_db
from offline_tool.optimiser.jammer import JammerAxis
from offline_tool.optimiser.ladder import IdealLadder, Ladder
from offline_tool.optimiser.margins import with_margins
from offline_tool.optimiser.prune import MIN_ADDED_SHARE, prune
from offline_tool.optimiser.radio_ladder import RadioLadder
from offline_tool.optimiser.search import HIGHEST_EDGE, BandSearch, Effort, FdBands
from offline_tool.optimiser.table import Band, throughput
from offline_tool.scenario import Scenario

Table = tuple[Band, ...]

_HD_REPLACEMENT_SHARE = 1e-3
"""In a larger table for Rayleigh fading, a further FD band replaces HD if HD alone would carry
less than this share of the table's throughput."""
_NEGLIGIBLE_LEAK_TO_NOISE = 1e-10
"""Self-interference below this share of the noise is lost in rounding."""
_MAX_EXTENDED_EDGE = 1e10
"""The last FD edge is extended to 100 dB at most, which is well within what a blob can hold."""
_RARE_EDGE = HIGHEST_EDGE / 2
"""A Rayleigh γ_BB exceeds this in 2e-8 of the slots, so the search cannot tell higher edges apart.
A last edge above it is extended for as long as that costs no rate."""
_SAME_POWER_DB = 1e-11
"""A P_B this close to one of the user's numbers differs from it only by floating-point error."""
_NO_BANDS = FdBands(np.empty(0), np.empty(0))


@dataclass(frozen=True)
class _Efforts:
    """The size of the search for one kind of link. A larger one is slower and more accurate.

    With several FD bands each point takes longer to evaluate, and an error in one band costs less.
    """

    one_band: Effort
    several_bands: Effort
    edges_per_band: int
    """With several bands, the fine grid gets this many more edges for each."""

    def for_bands(self, count: int) -> Effort:
        if count == 1:
            return self.one_band
        fine_edges = self.several_bands.fine_edges + self.edges_per_band * count
        return replace(self.several_bands, fine_edges=fine_edges)


# The closed forms are fast and smooth, so a coarse grid and wide patches suit them. Listed rates
# and measured samples make many local optima, which only a finer grid tells apart.
_CLOSED_FORM_EFFORT = _Efforts(
    Effort(fine_edges=20, fine_powers=20, patch_radius=10, shrink=8, last_step=4e-3),
    Effort(fine_edges=20, fine_powers=64, patch_radius=4, shrink=3, last_step=4e-3),
    edges_per_band=8,
)
_LIMITED_RATE_EFFORT = _Efforts(
    Effort(fine_edges=40, fine_powers=40, patch_radius=3, shrink=3, last_step=2e-3),
    Effort(fine_edges=20, fine_powers=20, patch_radius=2, shrink=2, last_step=4e-2),
    edges_per_band=4,
)
_OTHER_FADING_EFFORT = _Efforts(
    Effort(
        fine_edges=96,
        fine_powers=96,
        patch_radius=4,
        shrink=3,
        last_step=5e-4,
        coarse_power_step=0.25,
    ),
    Effort(
        fine_edges=48,
        fine_powers=48,
        patch_radius=2,
        shrink=2,
        last_step=1e-2,
        coarse_power_step=0.5,
    ),
    edges_per_band=4,
)


class Planner:
    """Finds the tables of one scenario. They share its outage model, its ladder and its powers."""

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
        with_jamming = self._throughput(table)
        may_drop_hd = bands > 2 and self._fixed_edge is None and self._gains.are_rayleigh
        if with_jamming <= without_jamming * (1 + MIN_ADDED_SHARE):
            table = hd
        elif may_drop_hd and without_jamming < _HD_REPLACEMENT_SHARE * with_jamming:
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
        if not self._gains.are_rayleigh:
            return _OTHER_FADING_EFFORT.for_bands(count)
        if isinstance(self.ladder, IdealLadder):
            return _CLOSED_FORM_EFFORT.for_bands(count)
        return _LIMITED_RATE_EFFORT.for_bands(count)

    def _table(self, fd: FdBands, above: Table) -> Table:
        """Give the bands their entries, from exact guards. The search used interpolated ones."""
        if not len(fd.edges):
            return above
        edges = fd.edges.copy()
        if self._fixed_edge is not None:
            edges[-1] = self._fixed_edge
        elif self._gains.bb.edge_to_rayleigh(edges[-1]) > _RARE_EDGE:
            edges[-1] = max(edges[-1], self._extended_edge(fd.bob_mw[-1]))
        guards = np.array([self.model.guard(power) for power in fd.bob_mw.tolist()])
        ladders = self.ladder.entries(self.link.floor_mw(fd.bob_mw, edges), guards)
        bands = zip(edges.tolist(), map(self._bob_dbm, fd.bob_mw.tolist()), ladders, strict=True)
        return (*(Band(*band) for band in bands if band[-1]), *above)

    def _extended_edge(self, bob_mw: float) -> float:
        """The γ_BB up to which self-interference costs nothing, so that Bob may as well jam."""
        return min(_NEGLIGIBLE_LEAK_TO_NOISE * self.link.knee_mw / bob_mw, _MAX_EXTENDED_EDGE)

    def _bob_dbm(self, bob_mw: float) -> float:
        """P_B in dBm. A listed level or a limit comes back exactly as the user wrote it."""
        dbm = to_db(bob_mw)
        scenario = self.scenario
        given = (*(scenario.bob_levels_dbm or ()), scenario.bob_max_dbm, scenario.bob_min_dbm)
        return next((g for g in given if g is not None and abs(g - dbm) < _SAME_POWER_DB), dbm)

    def _pruned(self, table: Table) -> Table:
        return prune(table, self._fixed_edge is not None, self._gains)

    def _throughput(self, table: Table) -> float:
        return throughput(table, self._gains)
