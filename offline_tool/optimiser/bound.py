"""The adaptive bound: what choosing P_B, R_C and R_S afresh in every slot would carry."""

import math

import numpy as np

from offline_tool.model.units import Floats
from offline_tool.optimiser.jammer import evenly
from offline_tool.optimiser.planner import Planner

_POWER_STEP = 0.125


def adaptive_bound(planner: Planner) -> float:
    """The mean over both gains of the most R_S that the radios allow, at an outage within ε."""
    link, axis = planner.link, planner.axis
    bob_mw, guard = np.zeros(1), np.array([planner.model.guard(0)])
    if axis is not None:
        count = math.ceil((axis.high - axis.low) / _POWER_STEP) + 1
        log_bob = axis.log_power(axis.spread(axis.low, axis.high, count))
        bob_mw = np.append(bob_mw, np.exp(log_bob))
        guard = np.append(guard, axis.guard_curve(log_bob))

    # A list of rates makes R_S jump, which only many nodes can follow.
    rise, rise_weights = _exponential_nodes(-12, 0.02 if link.code_rates else 0.16)
    total = 0.0
    for gamma_bb, weight in zip(*_exponential_nodes(-24, 0.4), strict=True):
        floor_mw = link.floor_mw(bob_mw, np.array(gamma_bb))
        barren = floor_mw * guard
        # A power that costs more floor than another and needs more γ_AB as well is never best.
        useful = slice(int(barren.argmin()) + 1) if math.isinf(link.max_code_rate) else slice(None)
        start = barren.min()
        rates = planner.ladder.secrecy_rates(
            start + rise, floor_mw[useful, None], guard[useful, None]
        )
        total += weight * math.exp(-start) * float(rates.max(axis=0, initial=0) @ rise_weights)
    return total


def _exponential_nodes(first: float, step: float) -> tuple[Floats, Floats]:
    """Nodes and weights for a mean over exp(1): the trapezoidal rule in z, at ln(1 + e^z)."""
    z = evenly(first, 16, round((16 - first) / step) + 1)
    weights = 1 / np.cosh(z / 2) ** 2
    return np.log1p(np.exp(z)), weights / weights.sum()
