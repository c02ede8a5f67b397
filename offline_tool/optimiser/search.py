"""The search for the FD bands: where each ends, and how hard Bob jams in it.

An entry must hold at its band's upper edge, so what a band carries for each of its slots depends
on that edge and on P_B, and not on where the band begins. Each edge therefore has a best P_B, and
the edges are a staircase problem. The search solves it three ways in turn: on a coarse grid of
everything, on a fine grid of the part that looked good, and on ever smaller patches around the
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
_COARSE_LEVELS = 32
_MOST_ROUNDS = 24


@dataclass(frozen=True)
class Effort:
    """How finely to search. Steps are in ln edge and ln P_B."""

    fine_edges: int
    fine_powers: int
    patch_radius: int
    """A patch has this many points on each side of its centre."""
    shrink: float
    """A patch is this many times narrower than the one before."""
    last_step: float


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
    """Finds at most `count` FD bands, below a band that carries `fallback` in each of its slots."""

    link: Link
    ladder: Ladder
    axis: JammerAxis
    effort: Effort
    count: int
    fallback: float
    last_edge: float | None
    """If given, the bands end exactly here, whatever that costs."""

    def run(self) -> FdBands:
        low, high = self._log_edge_range()
        edges = self._spread(low, high, math.ceil((high - low) / _COARSE_STEP) + 1)
        powers = self.axis.spread(self.axis.low, self.axis.high, self._coarse_powers())
        points = self._weigh(edges[None], powers[None])
        if points.gains.max() > 0:
            edges, powers = self._fine_grid(points, _step(edges), _step(powers))
            points = self._weigh(edges[None], powers[None])

        chosen = self._choose(points)
        if len(chosen):
            points, chosen = self._polish(points, chosen, _step(edges), _step(powers))
        log_bob = self.axis.log_power(points.positions[chosen])
        return FdBands(np.exp(points.log_edges[chosen]), np.exp(log_bob))

    def _log_edge_range(self) -> tuple[float, float]:
        high = math.log(self.last_edge or HIGHEST_EDGE)
        if self.last_edge and self.count == 1:
            return high, high
        return min(math.log(_LOWEST_EDGE), high), high

    def _spread(self, low: float, high: float, count: int) -> Floats:
        """A grid of ln edge. One that would reach the last edge ends exactly on it."""
        lowest, highest = self._log_edge_range()
        low, high = max(low, lowest), min(high, highest)
        edges = evenly(low, high, count if high > low else 1)
        edges[-1] = high
        return edges

    def _coarse_powers(self) -> int:
        if self.axis.log_levels is not None:
            return _COARSE_LEVELS
        return math.ceil((self.axis.high - self.axis.low) / _COARSE_STEP) + 1

    def _weigh(self, log_edges: Floats, positions: Floats) -> _Points:
        """In each row of the two arrays, try every edge with every position."""
        log_bob = self.axis.log_power(positions)[:, None, :]
        floor_mw = self.link.floor_mw(np.exp(log_bob), np.exp(log_edges)[:, :, None])
        carried = self.ladder.throughputs(floor_mw, self.axis.guard_curve(log_bob))
        best = positions[np.arange(len(positions))[:, None], carried.argmax(axis=2)]
        return _Points(log_edges.ravel(), best.ravel(), carried.max(axis=2).ravel() - self.fallback)

    def _choose(self, points: _Points) -> Indices:
        """The indices of the best `count` points or fewer, by rising edge."""
        order = np.lexsort((points.gains, points.log_edges))
        reach, gains = _reach(points.log_edges[order])[None], points.gains[order][None]
        if not self.last_edge:
            return order[staircase_points(reach, gains, self.count)[0]]
        if self.count == 1:
            return order[-1:]
        # The last point is a band for sure, and so it is the fallback of the others.
        (others,) = staircase_points(reach, gains - gains[0, -1], self.count - 1)
        return np.append(order[others], order[-1])

    def _fine_grid(
        self, coarse: _Points, edge_step: float, power_step: float
    ) -> tuple[Floats, Floats]:
        """Covers every edge that, as the only band, would not be far from the best."""
        alone = coarse.gains * _reach(coarse.log_edges)
        worthy = np.flatnonzero(alone >= alone.max() * 0.6 / self.count**2)
        first, last = worthy[0], worthy[-1]
        if self.last_edge:
            last = len(alone) - 1
        elif self.count > 1:  # Further bands go on for as long as jamming gains anything.
            last = np.flatnonzero(coarse.gains > 0)[-1]
        low, high = coarse.log_edges[first] - edge_step, coarse.log_edges[last] + edge_step
        powers = coarse.positions[first : last + 1]
        return (
            self._spread(low, high, self.effort.fine_edges),
            self.axis.spread(
                powers.min() - power_step, powers.max() + power_step, self.effort.fine_powers
            ),
        )

    def _polish(
        self, points: _Points, chosen: Indices, edge_step: float, power_step: float
    ) -> tuple[_Points, Indices]:
        """Choose again from patches around the chosen points, which shrink once most stay put."""
        radius = self.effort.patch_radius
        offsets = evenly(-1, 1, 2 * radius + 1)
        offsets[radius] = 0
        low, high = self._log_edge_range()
        edge_width, power_width = 1.5 * edge_step, 1.5 * power_step
        on_levels = self.axis.log_levels is not None
        if len(chosen) == 1 and not on_levels:
            # A ridge runs along P_B·edge = constant, and only a square patch can follow it.
            edge_width = power_width = max(edge_width, power_width)

        for _ in range(_MOST_ROUNDS):
            if on_levels:
                power_width = max(power_width, radius)
            log_edges, positions = points.log_edges[chosen], points.positions[chosen]
            points = self._weigh(
                _clip(log_edges[:, None] + edge_width * offsets, low, high),
                _clip(positions[:, None] + power_width * offsets, self.axis.low, self.axis.high),
            )
            chosen = self._choose(points)

            patches = chosen // len(offsets)
            on_rim = abs(points.log_edges[chosen] - log_edges[patches]) > 0.99 * edge_width
            on_rim |= abs(points.positions[chosen] - positions[patches]) > 0.99 * power_width
            if 2 * np.count_nonzero(on_rim) > len(chosen):
                continue
            if max(edge_width, 0 if on_levels else power_width) <= self.effort.last_step * radius:
                break
            edge_width /= self.effort.shrink
            power_width /= self.effort.shrink
        return points, chosen


def _reach(log_edges: Floats) -> Floats:
    """The share of slots whose γ_BB is within each edge."""
    return -np.expm1(-np.exp(log_edges))


def _clip(values: Floats, low: float, high: float) -> Floats:
    """`numpy.clip`, which on arrays this small spends most of its time on checks."""
    return np.minimum(np.maximum(values, low), high)


def _step(grid: Floats) -> float:
    return float(grid[-1] - grid[0]) / max(len(grid) - 1, 1)
