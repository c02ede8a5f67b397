"""The three promises in plain floating point, from the scenario alone.

This deliberately shares no code with the rule, the quantiser or the outage model that it judges.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from offline_tool.arrays import Floats
from offline_tool.blob.replay import Slots
from offline_tool.scenario import Scenario

FLOAT_ERROR_DB = 1e-9
"""A power may miss its limit by this much, which only floating-point rounding can cause."""
QUADRATURE_ERROR = 1e-6
"""An outage may exceed ε by this share. One step of P_A moves it by 1e-4 of itself or more."""
_MAX_NOISE_EXPONENT = 45
"""The integral ends where noise alone leaves e^−45 of the eavesdroppers able to decode."""
_FIRST_PANEL = 1e-4
"""The panel around Alice, as a share of the smallest distance over which the integrand changes."""
_PANELS = 12
"""The number of even panels, and of halvings towards Bob. More cost time and gain no digit."""
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(10)


@dataclass(frozen=True)
class Verdict:
    """For each promise, the indices of the slots that break it; and how close the others come."""

    undecodable: list[int]
    over_budget: list[int]
    not_secret: list[int]
    least_margin_db: float
    most_margin_db: float
    """The two margins are the range of P_A above the power that decoding needs."""
    worst_outage: float
    worst_true_outage: float
    """The worst outage by the exact integral, whichever model the scenario names."""

    @property
    def holds(self) -> bool:
        return not (self.undecodable or self.over_budget or self.not_secret)


def judge(scenario: Scenario, gamma_ab_db: Floats, gamma_bb_db: Floats, slots: Slots) -> Verdict:
    """Check each slot for decodability, the power budgets and secrecy, at its measured gains."""
    sent = np.flatnonzero(slots.entry >= 0)
    alice_dbm, code_rate = slots.alice_dbm[sent], slots.code_rate[sent]
    bob_dbm = np.nan_to_num(slots.bob_dbm[sent], nan=-np.inf)

    # Decodable at the worst true gains that the measured ones allow.
    link_db = gamma_ab_db[sent] - scenario.gain_error_db + scenario.mean_link_gain_db
    leak_db = np.where(np.isfinite(bob_dbm), gamma_bb_db[sent], 0) + scenario.gain_error_db
    noise_mw = _linear(scenario.bob_noise_dbm) + _linear(scenario.rho_db + bob_dbm + leak_db)
    needed_dbm = 10 * np.log10(noise_mw * (2**code_rate - 1)) + scenario.modem_gap_db
    margin_db = alice_dbm + link_db - needed_dbm

    over = (alice_dbm > scenario.alice_max_dbm) | (bob_dbm > scenario.bob_max_dbm)

    # Outage rises with P_A, so each setting is judged at the highest power seen with it.
    redundancy = code_rate - slots.secrecy_rate[sent]
    not_secret, outages, true_outages = [], [0.0], [0.0]
    for bob, redundant_rate in set(zip(bob_dbm.tolist(), redundancy.tolist(), strict=True)):
        same = np.flatnonzero((bob_dbm == bob) & (redundancy == redundant_rate))
        peak = same[np.argmax(alice_dbm[same])]
        approximate, exact = outage(scenario, float(alice_dbm[peak]), bob, redundant_rate)
        outages.append(exact if scenario.outage_model == "exact" else approximate)
        true_outages.append(exact)
        if outages[-1] > scenario.max_outage * (1 + QUADRATURE_ERROR):
            not_secret.append(int(sent[peak]))

    return Verdict(
        undecodable=sent[~(margin_db >= -FLOAT_ERROR_DB)].tolist(),
        over_budget=sent[over].tolist(),
        not_secret=sorted(not_secret),
        least_margin_db=float(margin_db.min(initial=np.inf)),
        most_margin_db=float(margin_db.max(initial=-np.inf)),
        worst_outage=max(outages),
        worst_true_outage=max(true_outages),
    )


def outage(
    scenario: Scenario, alice_dbm: float, bob_dbm: float, redundancy: float
) -> tuple[float, float]:
    """Theorem 1 in its closed form and as its integral. Bob is off at −inf dBm."""
    if scenario.eve_density_per_m2 == 0:
        return 0.0, 0.0
    if redundancy <= 0:
        return 1.0, 1.0
    alpha = scenario.path_loss_exponent
    threshold_per_mw = math.expm1(redundancy * math.log(2)) / 10 ** (alice_dbm / 10)
    jam = threshold_per_mw * 10 ** (bob_dbm / 10)
    noise = threshold_per_mw * 10 ** ((scenario.eve_noise_dbm + scenario.reference_loss_db) / 10)
    reach_m = noise ** (-1 / alpha)  # Where noise alone starts to stop an eavesdropper.
    unjammed = math.pi * math.gamma(1 + 2 / alpha)
    area = _jammed_area(alpha, scenario.distance_m / reach_m, jam) if jam else unjammed
    count = scenario.eve_density_per_m2 * reach_m**2
    return -math.expm1(-count * unjammed / (1 + jam)), -math.expm1(-count * area)


def _jammed_area(alpha: float, bob_at: float, jam: float) -> float:
    """∫∫ e^(−r^α) / (1 + jam·(r / r_Bob)^α) r dr dθ, on panels that shrink towards both nodes."""
    far = _MAX_NOISE_EXPONENT ** (1 / alpha)
    near = _FIRST_PANEL * min(1, bob_at * max(jam, 1) ** (-1 / alpha))
    halvings = 0.5 ** np.arange(1, _PANELS + 1)
    edges = {0, *_doublings(near, far), *np.linspace(0, far, _PANELS + 1)}
    edges |= {bob_at, *(bob_at * (1 - halvings)), *(bob_at * (1 + halvings))}
    r, dr = _gauss(sorted(edge for edge in edges if edge <= far))
    theta, dtheta = _gauss([0, *(math.pi * halvings[::-1]), math.pi])
    to_bob_squared = (r[:, None] - bob_at) ** 2 + 4 * bob_at * r[:, None] * np.sin(theta / 2) ** 2
    decodes = 1 / (1 + jam * (r[:, None] ** 2 / to_bob_squared) ** (alpha / 2))
    return float(2 * (np.exp(-(r**alpha)) * r * dr) @ decodes @ dtheta)


def _doublings(value: float, limit: float) -> Iterator[float]:
    while value < limit:
        yield value
        value *= 2


def _gauss(edges: list[float]) -> tuple[Floats, Floats]:
    low, high = np.array(edges[:-1])[:, None], np.array(edges[1:])[:, None]
    half = (high - low) / 2
    return (low + half * (_NODES + 1)).ravel(), (half * _WEIGHTS).ravel()


def _linear(db: float | Floats) -> Floats:
    return np.asarray(10 ** (np.asarray(db) / 10), np.float64)
