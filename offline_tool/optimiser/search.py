"""The search for the FD bands: where each ends, and how hard Bob jams in it.

An entry must hold at its band's upper edge, so what a band carries for each of its slots depends
on that edge and on P_B, and not on where the band begins. Each edge therefore has a best P_B, and
the edges are a staircase problem. The search solves it three ways in turn: on a coarse grid of
everything, on a fine grid of the part that showed promise, and on ever smaller patches around the
bands that it has. No step takes a derivative, so an optimum on a limit needs no special care.
"""

import math
from dataclasses import dataclass

import numpy as np

from offline_tool.model import Link
from offline_tool.model.units import Floats
from offline_tool.optimiser.jammer import JammerAxis, evenly
from offline_tool.optimiser.ladder import Ladder
from offline_tool.optimiser.staircase import Indices, staircase_points

HIGHEST_EDGE = 36.0
"""γ_BB is above this in 2e-16 of the slots."""
_LOWEST_EDGE = 1e-11
_COARSE_STEP = 1.25
_MOST_ROUNDS = 24


@dataclass(frozen=True)
class Effort:
    """How finely to search. The grids grow with the number of bands."""

    fine_points: int
    """Along each axis of the fine grid."""
    patch_radius: int
    """A patch has this many points on each side of its centre, and the next is one cell wide."""
    last_step: float
    """The spacing, in the logarithms, at which to stop."""


@dataclass(frozen=True)
class FdBands:
    """Rising edges and their powers."""

    edges: Floats
    bob_mw: Floats


@dataclass(frozen=True)
class _Points:
    """Edges, each with its best position on the jammer's axis and its gain over the fallback."""

    log_edges: Floats
    positions: Floats
    gains: Floats


@dataclass(frozen=True)
class BandSearch:
    link: Link
    ladder: Ladder
    axis: JammerAxis
    effort: Effort

    def best_bands(self, count: int, fallback: float, last_edge: float | None = None) -> FdBands:
        """At most `count` FD bands, below a band that carries `fallback` in each of its slots.

        With `last_edge` given they end exactly there, or there are none.
        """
        top = math.log(HIGHEST_EDGE if last_edge is None else last_edge)
        span = _Span(min(math.log(_LOWEST_EDGE), top), top, pinned=last_edge is not None)
        if span.pinned and count == 1:
            span = _Span(top, top, pinned=True)

        edges = span.spread(span.low, top, math.ceil((top - span.low) / _COARSE_STEP) + 1)
        positions = self.axis.spread(-math.inf, math.inf, self._coarse_powers())
        points = self._weigh(edges[:, None], positions[None, :], fallback)
        if points.gains.max() > 0:
            edges, positions = self._promising(points, span, count, _step(edges), _step(positions))
            points = self._weigh(edges[:, None], positions[None, :], fallback)

        chosen = _choose(points, count, span.pinned)
        if len(chosen):
            points, chosen = self._polish(
                points, chosen, span, count, fallback, _step(edges), _step(positions)
            )
        log_bob = self.axis.log_power(points.positions[chosen])
        return FdBands(np.exp(points.log_edges[chosen]), np.exp(log_bob))

    def _coarse_powers(self) -> int:
        if self.axis.log_levels is not None:
            return 32
        return math.ceil((self.axis.high - self.axis.low) / _COARSE_STEP) + 1

    def _weigh(self, log_edges: Floats, positions: Floats, fallback: float) -> _Points:
        """Try each edge with the positions along the last axis. The result is flat."""
        log_bob = self.axis.log_power(positions)
        floor_mw = self.link.floor_mw(np.exp(log_bob), np.exp(log_edges))
        carried = self.ladder.throughputs(floor_mw, self.axis.guard_curve(log_bob))
        best = carried.argmax(axis=-1).ravel()
        rows = np.arange(len(best))
        choices = positions.reshape(-1, positions.shape[-1])
        return _Points(
            log_edges.ravel(),
            choices[rows // (len(best) // len(choices)), best],
            carried.reshape(len(best), -1)[rows, best] - fallback,
        )

    def _promising(
        self, coarse: _Points, span: "_Span", count: int, edge_step: float, power_step: float
    ) -> tuple[Floats, Floats]:
        """The fine grid: it covers every edge that, as the only band, is not far from the best."""
        alone = coarse.gains * _reach(coarse.log_edges)
        worthy = alone >= alone.max() * 0.6 / count**2
        worthy[-1] |= span.pinned
        low, high = coarse.log_edges[worthy][[0, -1]]
        if count > 1:  # Further bands go on for as long as jamming gains anything.
            high = max(high, coarse.log_edges[coarse.gains > 0][-1])
        positions = coarse.positions[(coarse.log_edges >= low) & (coarse.log_edges <= high)]
        points = self.effort.fine_points
        return (
            span.spread(low - edge_step, high + edge_step, points + 4 * (count - 1)),
            self.axis.spread(positions.min() - power_step, positions.max() + power_step, points),
        )

    def _polish(
        self,
        points: _Points,
        chosen: Indices,
        span: "_Span",
        count: int,
        fallback: float,
        edge_step: float,
        power_step: float,
    ) -> tuple[_Points, Indices]:
        """Choose again from patches around the chosen points, which shrink once they stay put."""
        radius = self.effort.patch_radius
        offsets = np.arange(-radius, radius + 1) / radius
        least_width = self.axis.least_step * radius
        # A ridge runs diagonally, along P_B·edge = constant, so a patch must be wide on both axes.
        edge_width = 1.5 * max(edge_step, 0 if least_width else power_step)
        power_width = 1.5 * max(power_step, 0 if least_width else edge_step)
        for _ in range(_MOST_ROUNDS):
            log_edges, positions = points.log_edges[chosen, None], points.positions[chosen, None]
            edges = np.minimum(np.maximum(log_edges + edge_width * offsets, span.low), span.high)
            powers = positions + max(power_width, least_width) * offsets
            powers = np.minimum(np.maximum(powers, self.axis.low), self.axis.high)
            points = self._weigh(edges[:, :, None], powers[:, None, :], fallback)
            chosen = _choose(points, count, span.pinned)

            patches = chosen // len(offsets)
            edge_move = abs(points.log_edges[chosen] - log_edges[patches, 0]).max()
            power_move = abs(points.positions[chosen] - positions[patches, 0]).max()
            if edge_move > 0.99 * edge_width > 0 or (
                power_move > 0.99 * max(power_width, least_width) > 0
            ):
                continue
            if max(edge_width, 0 if least_width else power_width) < self.effort.last_step * radius:
                break
            edge_width, power_width = edge_width / radius, power_width / radius
        return points, chosen


@dataclass(frozen=True)
class _Span:
    """The range of ln edge. If it is `pinned`, the last band must end at `high`."""

    low: float
    high: float
    pinned: bool

    def spread(self, low: float, high: float, count: int) -> Floats:
        low, high = max(low, self.low), min(high, self.high)
        edges = evenly(low, high, count if high > low else 1)
        edges[-1] = high
        return edges


def _choose(points: _Points, count: int, pinned: bool) -> Indices:
    """The indices of the best `count` points or fewer, by rising edge."""
    order = np.lexsort((points.gains, points.log_edges))
    reach, gains = _reach(points.log_edges[order]), points.gains[order]
    if not pinned:
        return order[staircase_points(reach[None], gains[None], count)[0]]
    # The last point is a band for sure, and so it is the fallback of the others.
    if count == 1:
        return order[-1:]
    others = staircase_points(reach[None], (gains - gains[-1])[None], count - 1)[0]
    return np.append(order[others], order[-1])


def _reach(log_edges: Floats) -> Floats:
    """The share of slots whose γ_BB is within each edge."""
    return -np.expm1(-np.exp(log_edges))


def _step(grid: Floats) -> float:
    return float(grid[-1] - grid[0]) / max(len(grid) - 1, 1)
