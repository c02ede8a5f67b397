"""The search for the FD bands: where each ends, and how hard Bob jams in it.

An entry must hold at its band's upper edge, so what a band carries for each of its slots depends
on that edge and on P_B, and not on where the band begins. Each edge therefore has a best P_B, and
choosing the edges is the problem of `staircase`. The search solves it three times: on a coarse grid
of all edges and powers, on a fine grid of the best region, and on patches, which are small grids
that shrink around each chosen band. No step takes a derivative, so an optimum on a limit needs no
special care.

Here an edge's "quantile" is ln of the Rayleigh gain that is exceeded as often as the edge. Grids
that are even in it fit any distribution of γ_BB, and for Rayleigh fading they are even in ln edge.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from offline_tool.arrays import Floats
from offline_tool.model import Link
from offline_tool.model.fading import RAYLEIGH, Fading
from offline_tool.optimiser.jammer import JammerAxis, evenly
from offline_tool.optimiser.ladder import Ladder
from offline_tool.optimiser.staircase import Indices, staircase_points

HIGHEST_EDGE = 36.0
"""A Rayleigh γ_BB is above this in 2e-16 of the slots."""
_LOWEST_EDGE = 1e-11
"""A Rayleigh γ_BB is below this in 1e-11 of the slots."""
_COARSE_STEP = 1.25
"""About 5 dB. A larger step is faster, but may step over a narrow range in which jamming pays."""
_COARSE_LEVELS = 32
"""The coarse grid tries at most this many of Bob's listed levels."""
_FINE_GRID_SHARE = 0.6
"""The fine grid covers each edge that, as the only band, gains at least this share of what the best
edge does. The share is divided by the square of the number of bands, since more bands use more
extreme edges. A lower share covers more edges, and spreads the grid's points more thinly."""
_FIRST_PATCH_STEPS = 1.5
"""The first patch reaches this many steps of the fine grid each way, so past both neighbours."""
_BORDER_SHARE = 0.99
"""A point this far out in its patch is on the border, so the optimum may lie beyond the patch."""
_MAX_ROUNDS = 24
"""Ends the refinement if the patches keep moving without shrinking."""


@dataclass(frozen=True)
class Effort:
    """How finely to search. Steps are in an edge's quantile and in ln P_B."""

    fine_edges: int
    fine_powers: int
    """The fine grid has this many edges and this many powers."""
    patch_radius: int
    """A patch has this many points on each side of its centre."""
    shrink: float
    """A patch is this many times narrower than the one before."""
    last_step: float
    """The search ends once the points of a patch are this close."""
    coarse_power_step: float = _COARSE_STEP


@dataclass(frozen=True)
class FdBands:
    """Rising edges and their powers."""

    edges: Floats
    bob_mw: Floats


@dataclass(frozen=True)
class _Candidates:
    """Possible bands, each with the best P_B for its edge."""

    quantiles: Floats
    edges: Floats
    positions: Floats
    """The position of that P_B on the `JammerAxis`."""
    advantages: Floats
    """How much more than the fallback the band carries in each of its slots, in bit/s/Hz."""


@dataclass(frozen=True)
class BandSearch:
    """Finds at most `count` FD bands. A slot above the last carries `fallback`, as in HD."""

    link: Link
    ladder: Ladder
    axis: JammerAxis
    effort: Effort
    count: int
    fallback: float
    last_edge: float | None
    """If given, the bands end exactly here, whatever that costs."""
    gamma_bb: Fading = RAYLEIGH

    def run(self) -> FdBands:
        low, high = self._quantile_range
        quantiles = self._spread(low, high, math.ceil((high - low) / _COARSE_STEP) + 1)
        powers = self.axis.spread(self.axis.low, self.axis.high, self._coarse_powers())
        points = self._evaluate(quantiles[None], powers[None])
        if points.advantages.max() > 0:
            quantiles, powers = self._fine_grid(points, _step(quantiles), _step(powers))
            points = self._evaluate(quantiles[None], powers[None])

        chosen = self._choose(points)
        if len(chosen):
            points, chosen = self._refine(points, chosen, _step(quantiles), _step(powers))
        return FdBands(points.edges[chosen], np.exp(self.axis.log_power(points.positions[chosen])))

    @cached_property
    def _quantile_range(self) -> tuple[float, float]:
        low = math.log(_LOWEST_EDGE)
        if not self.last_edge:
            return low, math.log(HIGHEST_EDGE)
        last = self.gamma_bb.edge_to_rayleigh(self.last_edge)
        high = math.log(min(max(last, _LOWEST_EDGE), HIGHEST_EDGE))
        return high if self.count == 1 else low, high

    def _edges(self, quantiles: Floats) -> Floats:
        edges = self.gamma_bb.from_rayleigh(np.exp(quantiles))
        if not self.last_edge:
            return edges
        is_last = quantiles >= self._quantile_range[1]
        return np.where(is_last, self.last_edge, np.minimum(edges, self.last_edge))

    def _spread(self, low: float, high: float, count: int) -> Floats:
        """A grid of quantiles. One that would reach the last edge ends exactly on it."""
        lowest, highest = self._quantile_range
        low, high = max(low, lowest), min(high, highest)
        quantiles = evenly(low, high, count if high > low else 1)
        quantiles[-1] = high
        return quantiles

    def _coarse_powers(self) -> int:
        if self.axis.log_levels is not None:
            return _COARSE_LEVELS
        return math.ceil((self.axis.high - self.axis.low) / self.effort.coarse_power_step) + 1

    def _evaluate(self, quantiles: Floats, positions: Floats) -> _Candidates:
        """In each row of the two arrays, try every edge with every position."""
        edges = self._edges(quantiles)
        log_bob = self.axis.log_power(positions)[:, None, :]
        floor_mw = self.link.floor_mw(np.exp(log_bob), edges[:, :, None])
        throughputs = self.ladder.throughputs(floor_mw, self.axis.guard_curve(log_bob))
        best = positions[np.arange(len(positions))[:, None], throughputs.argmax(axis=2)]
        advantages = throughputs.max(axis=2) - self.fallback
        return _Candidates(quantiles.ravel(), edges.ravel(), best.ravel(), advantages.ravel())

    def _choose(self, points: _Candidates) -> Indices:
        """The indices of the best `count` points or fewer, by rising edge."""
        order = np.lexsort((points.advantages, points.edges))
        reach = self.gamma_bb.at_most(points.edges[order])[None]
        heights = points.advantages[order][None]
        if not self.last_edge:
            return order[staircase_points(reach, heights, self.count)[0]]
        if self.count == 1:
            return order[-1:]
        # The band that ends at `last_edge` is required, so the others are measured against it.
        (others,) = staircase_points(reach, heights - heights[0, -1], self.count - 1)
        return np.append(order[others], order[-1])

    def _fine_grid(
        self, coarse: _Candidates, quantile_step: float, power_step: float
    ) -> tuple[Floats, Floats]:
        """Covers every edge that, as the only band, would not be far from the best."""
        as_only_band = coarse.advantages * self.gamma_bb.at_most(coarse.edges)
        cutoff = as_only_band.max() * _FINE_GRID_SHARE / self.count**2
        promising = np.flatnonzero(as_only_band >= cutoff)
        first, last = promising[0], promising[-1]
        if self.last_edge:
            last = len(as_only_band) - 1
        elif self.count > 1:  # Further bands go on for as long as jamming gains anything.
            last = np.flatnonzero(coarse.advantages > 0)[-1]
        low, high = coarse.quantiles[first] - quantile_step, coarse.quantiles[last] + quantile_step
        powers = coarse.positions[first : last + 1]
        return (
            self._spread(low, high, self.effort.fine_edges),
            self.axis.spread(
                powers.min() - power_step, powers.max() + power_step, self.effort.fine_powers
            ),
        )

    def _refine(
        self, points: _Candidates, chosen: Indices, quantile_step: float, power_step: float
    ) -> tuple[_Candidates, Indices]:
        """Search a patch around each chosen point. Patches shrink once most optima lie inside."""
        radius = self.effort.patch_radius
        offsets = evenly(-1, 1, 2 * radius + 1)
        offsets[radius] = 0
        low, high = self._quantile_range
        edge_width = _FIRST_PATCH_STEPS * quantile_step
        power_width = _FIRST_PATCH_STEPS * power_step
        on_levels = self.axis.log_levels is not None
        if len(chosen) == 1 and not on_levels:
            # A ridge runs along P_B·edge = constant, and only a square patch can follow it.
            edge_width = power_width = max(edge_width, power_width)

        for _ in range(_MAX_ROUNDS):
            if on_levels:
                power_width = max(power_width, radius)
            quantiles, edges = points.quantiles[chosen], points.edges[chosen]
            positions = points.positions[chosen]
            points = self._evaluate(
                np.clip(quantiles[:, None] + edge_width * offsets, low, high),
                np.clip(positions[:, None] + power_width * offsets, self.axis.low, self.axis.high),
            )
            chosen = self._choose(points)

            patches = chosen // len(offsets)
            edge_moves = abs(points.quantiles[chosen] - quantiles[patches])
            power_moves = abs(points.positions[chosen] - positions[patches])
            on_border = edge_moves > _BORDER_SHARE * edge_width
            on_border &= points.edges[chosen] != edges[patches]  # A sample spans many quantiles.
            on_border |= power_moves > _BORDER_SHARE * power_width
            if 2 * np.count_nonzero(on_border) > len(chosen):
                continue
            if max(edge_width, 0 if on_levels else power_width) <= self.effort.last_step * radius:
                break
            edge_width /= self.effort.shrink
            power_width /= self.effort.shrink
        return points, chosen


def _step(grid: Floats) -> float:
    return float(grid[-1] - grid[0]) / max(len(grid) - 1, 1)
