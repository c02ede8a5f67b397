"""The adaptive bound: what choosing P_B, R_C and R_S afresh in every slot would carry."""

import math

import numpy as np

from offline_tool.model.units import Floats
from offline_tool.optimiser.jammer import JammerAxis, evenly
from offline_tool.optimiser.planner import Planner
from offline_tool.optimiser.staircase import Indices

_POWER_STEP = 1 / 64
"""In ln P_B. With listed rates a slot's best P_B lies on a corner, which takes a fine grid."""
_COARSE_POWERS = 40
_ZOOM = 4
_GOLDEN = (math.sqrt(5) - 1) / 2


def adaptive_bound(planner: Planner) -> float:
    """The mean over both gains of the most R_S that the radios allow, at an outage within ε."""
    link, ladder = planner.link, planner.ladder
    bob_mw, guard = _powers_and_guards(planner.axis, planner.model.guard(0))
    gamma_bb, bb_weights = _exponential_nodes(evenly(-22, 12, 69)[:, None], axis=0)

    # Each γ_BB gets other nodes of γ_AB, so that the errors at the jumps in R_S cancel. They
    # start where secrecy does.
    shifts = np.arange(len(gamma_bb))[:, None] * _GOLDEN % 1
    rise, ab_weights = _exponential_nodes(evenly(-12, 20, 257) + shifts / 8, axis=1)
    start = (link.floor_mw(bob_mw, gamma_bb) * guard).min(axis=1, keepdims=True)
    gamma_ab = start + rise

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
        for distance in range(stride, (_ZOOM + 2) * stride, stride):
            consider(np.maximum(centre - distance, 0))
            consider(np.minimum(centre + distance, top))
    return float((best * ab_weights * np.exp(-start) * bb_weights).sum())


def _powers_and_guards(axis: JammerAxis | None, hd_guard: float) -> tuple[Floats, Floats]:
    """Every P_B that a slot may choose, rising from 0."""
    if axis is None:
        return np.zeros(1), np.array([hd_guard])
    count = math.ceil((axis.high - axis.low) / _POWER_STEP) + 1
    log_bob = axis.log_power(axis.spread(axis.low, axis.high, count))
    return np.append(0, np.exp(log_bob)), np.append(hd_guard, axis.guard_curve(log_bob))


def _exponential_nodes(z: Floats, axis: int) -> tuple[Floats, Floats]:
    """Nodes and weights for a mean over exp(1): the trapezoidal rule in z, at ln(1 + e^z)."""
    weights = 1 / np.cosh(z / 2) ** 2
    return np.log1p(np.exp(z)), weights / weights.sum(axis=axis, keepdims=True)
