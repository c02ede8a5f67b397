"""The adaptive bound: what choosing P_B, R_C and R_S afresh in every slot would carry."""

import math

import numpy as np

from offline_tool.arrays import Floats
from offline_tool.model.fading import Fading, Gains, Sampled
from offline_tool.optimiser.jammer import JammerAxis, evenly
from offline_tool.optimiser.planner import Planner
from offline_tool.optimiser.staircase import Indices

_POWER_STEP = 1 / 64
"""In ln P_B. With listed rates a slot's best P_B lies on a corner, which takes a fine grid."""
_COARSE_POWERS = 40
"""Every slot first tries this many powers. Fewer would be faster, but could miss a narrow peak."""
_ZOOM = 4
"""Each further pass around a slot's best power is this many times finer."""
_ZOOM_POINTS = _ZOOM + 1
"""A pass tries this many powers on each side, which reaches past the last pass's neighbours."""
_BB_NODES = evenly(-22, 12, 69)
_AB_NODES = evenly(-12, 20, 257)
"""The quadrature nodes over each gain, for `_exponential_nodes`. R_S jumps with γ_AB, so that gain
has more. The time grows with the product of their numbers."""
_MAX_SAMPLES = 192
"""More distinct samples than this are merged with their neighbours, to bound the time."""
_GOLDEN_RATIO = (math.sqrt(5) - 1) / 2


def adaptive_bound(planner: Planner) -> float:
    """The mean over both gains of the most R_S that the radios allow, at an outage within ε."""
    link, ladder, gains = planner.link, planner.ladder, Gains.of(planner.scenario)
    bob_mw, guard = _powers_and_guards(planner.axis, planner.model.guard(0))
    gamma_bb, bb_weights = (column[:, None] for column in _bb_nodes(gains.bb))
    least_secret_gain = (link.floor_mw(bob_mw, gamma_bb) * guard).min(axis=1, keepdims=True)
    gamma_ab, ab_weights = _ab_nodes(gains.ab, least_secret_gain)

    best = np.zeros_like(gamma_ab)
    best_power = np.zeros(gamma_ab.shape, dtype=np.intp)

    def consider(power: Indices) -> None:
        rates = ladder.secrecy_rates(gamma_ab, link.floor_mw(bob_mw[power], gamma_bb), guard[power])
        np.copyto(best_power, power, where=rates > best)
        np.maximum(best, rates, out=best)

    top = len(bob_mw) - 1
    stride = math.ceil(len(bob_mw) / _COARSE_POWERS)
    for power in (*range(0, top, stride), top):
        consider(np.array([power]))
    while stride > 1:
        stride, centre = math.ceil(stride / _ZOOM), best_power.copy()
        for distance in range(stride, (_ZOOM_POINTS + 1) * stride, stride):
            consider(np.maximum(centre - distance, 0))
            consider(np.minimum(centre + distance, top))
    return float((best * ab_weights * bb_weights).sum())


def _powers_and_guards(axis: JammerAxis | None, hd_guard: float) -> tuple[Floats, Floats]:
    """Every P_B that a slot may choose, rising from 0."""
    if axis is None:
        return np.zeros(1), np.array([hd_guard])
    count = math.ceil((axis.high - axis.low) / _POWER_STEP) + 1
    log_bob = axis.log_power(axis.spread(axis.low, axis.high, count))
    return np.append(0, np.exp(log_bob)), np.append(hd_guard, axis.guard_curve(log_bob))


def _bb_nodes(fading: Fading) -> tuple[Floats, Floats]:
    """Values of γ_BB, and their weights in a mean."""
    if isinstance(fading, Sampled):
        return _sample_nodes(fading)
    nodes, weights = _exponential_nodes(_BB_NODES)
    return fading.from_rayleigh(nodes), weights


def _ab_nodes(fading: Fading, least: Floats) -> tuple[Floats, Floats]:
    """A row of γ_AB for each γ_BB, and the weights. Values below `least` may be left out."""
    if isinstance(fading, Sampled):
        nodes, weights = _sample_nodes(fading)
        return np.tile(nodes, (len(least), 1)), weights
    # Each row is shifted by another part of a step, so that the errors at the jumps in R_S cancel.
    shifts = np.arange(len(least))[:, None] * _GOLDEN_RATIO % 1
    nodes, weights = _exponential_nodes(_AB_NODES + shifts * (_AB_NODES[1] - _AB_NODES[0]))
    return fading.from_rayleigh(fading.to_rayleigh(least) + nodes), weights * fading.at_least(least)


def _sample_nodes(fading: Sampled) -> tuple[Floats, Floats]:
    """The samples and their shares. A group of neighbours counts as its mean in dB."""
    count = len(fading.gains)
    group = np.arange(count) * min(count, _MAX_SAMPLES) // count
    shares = np.bincount(group, fading.shares).astype(np.float64)
    return 10 ** (np.bincount(group, fading.shares * fading.gains_db) / shares / 10), shares


def _exponential_nodes(z: Floats) -> tuple[Floats, Floats]:
    """Nodes and weights for a mean over exp(1): the trapezoidal rule in z, at ln(1 + e^z)."""
    weights = 1 / np.cosh(z / 2) ** 2
    return np.log1p(np.exp(z)), weights / weights.sum(axis=-1, keepdims=True)
