"""Slow, plain searches that judge the optimiser. Of the product they use only the outage model."""

import math
from functools import cache

import numpy as np
from scipy.optimize import minimize
from scipy.stats import ncx2

from offline_tool.model import outage_model


def floor_mw(scenario, bob_mw, gamma_bb):
    """The P_A that gives Bob an SINR of 1 at a measured γ_AB of 1, if both gains err the worst."""
    error = 10 ** (scenario.gain_error_db / 10)
    loss = (
        10 ** (scenario.reference_loss_db / 10) * scenario.distance_m**scenario.path_loss_exponent
    )
    leak = 10 ** (scenario.rho_db / 10) * bob_mw * gamma_bb * error
    return (10 ** (scenario.bob_noise_dbm / 10) + leak) * loss * error


def continuous_optimum(scenario):
    """The paper's table for ideal radios: a dense grid, then Nelder–Mead from its best peaks."""
    guard = outage_model(scenario).guard
    alice_mw = 10 ** (scenario.alice_max_dbm / 10)

    def carried(bob_mw, edge):
        """R_S·e^−μ_A at its best, by bisection on its derivative."""
        u, v = floor_mw(scenario, bob_mw, edge) / alice_mw, guard(bob_mw) * alice_mw
        low, high = np.zeros_like(u), np.full_like(u, 200.0)
        for _ in range(56):
            nats = (low + high) / 2
            too_high = nats * np.exp(nats) * u * (1 + v) > 1
            low, high = np.where(too_high, low, nats), np.where(too_high, nats, high)
        return nats / math.log(2) * np.exp(-u * ((1 + v) * np.exp(nats) - 1))

    hd = float(carried(0.0, 0.0))

    def total(bob_dbm, edge_db):
        edge = 10 ** (edge_db / 10)
        return hd - np.expm1(-edge) * (carried(10 ** (bob_dbm / 10), edge) - hd)

    powers = np.arange(scenario.bob_max_dbm, -160, -2.0)
    edges = np.arange(-100, 16, 0.25)
    grid = np.array([total(power, edges) for power in powers])
    profile = np.pad(grid.max(axis=1), 1)
    is_peak = (profile[1:-1] >= profile[:-2]) & (profile[1:-1] >= profile[2:])
    best = max(hd, grid.max(), 1e-300)
    for row in sorted(np.flatnonzero(is_peak), key=lambda row: -profile[row + 1])[:2]:
        start = np.array([powers[row], edges[grid[row].argmax()]])
        polished = minimize(
            lambda point, scale: -total(*point) / scale,
            start,
            args=(best,),
            method="Nelder-Mead",
            bounds=[(-160, powers[0]), (-110, 16)],
            options={"initial_simplex": start - np.array([[0, 0], [1, 0], [0, 1]]), "xatol": 3e-3},
        )
        best *= max(1, -polished.fun)
    return float(best)


def exhaustive_optimum(scenario):
    """The two-band, one-rate table, by trying every level of both radios with every rate.

    A fine grid stands in for each list that the scenario does not give.
    """
    guard = outage_model(scenario).guard

    def usable(listed, low, high, grid):
        return np.array([value for value in listed or grid if low <= value <= high])

    def below(top_dbm, span, step):
        return (top_dbm - np.arange(0, span, step)).tolist()

    most, cap = scenario.alice_max_dbm, scenario.max_code_rate or 40
    alice_mw = 10 ** (usable(scenario.alice_levels_dbm, -999, most, below(most, 100, 0.5)) / 10)
    rates = usable(scenario.code_rates, 0, cap, (cap * np.linspace(0.01, 1, 100)).tolist())[:, None]
    most = scenario.bob_max_dbm
    least = -999 if scenario.bob_min_dbm is None else scenario.bob_min_dbm
    bob_mw = 10 ** (usable(scenario.bob_levels_dbm, least, most, below(most, 120, 1.5)) / 10)

    def carried(bob, edges):
        secrecy = (rates - np.log2(1 + guard(bob) * alice_mw)).ravel()
        need = ((2**rates - 1) / alice_mw).ravel()
        reach = np.exp(-np.outer(floor_mw(scenario, bob, edges), need[secrecy > 0]))
        return (reach * secrecy[secrecy > 0]).max(axis=1, initial=0)

    edges = 10 ** (np.arange(-60, 15, 0.25) / 10)
    if scenario.mu_b_db is not None:
        edges = np.array([10 ** ((scenario.mu_b_db - scenario.rho_db) / 10)])
    hd = carried(0.0, np.zeros(1))[0]
    gains = [(-np.expm1(-edges) * (carried(bob, edges) - hd)).max() for bob in bob_mw]
    return float(hd + max([0, *gains]))


def polished_table(design):
    """What a table for ideal radios carries after L-BFGS has moved every edge, P_B and μ_A."""
    scenario, bands = design.scenario, design.bands
    guard = outage_model(scenario).guard
    alice_mw = 10 ** (scenario.alice_max_dbm / 10)
    fd = [band for band in bands if band.bob_dbm is not None]
    band_of = np.repeat(np.arange(len(bands)), [len(band.entries) for band in bands])
    is_first = np.append(True, np.diff(band_of) > 0)
    hd = np.zeros(len(bands) - len(fd))

    @cache
    def guard_at(log_bob):
        return guard(math.exp(log_bob))

    def loss(point):
        log_edges, log_bob, log_mu = np.split(point, [len(fd), 2 * len(fd)])
        edges, mu_a = np.exp(log_edges), np.exp(log_mu)
        floors = floor_mw(scenario, np.append(np.exp(log_bob), hd), np.append(edges, hd))
        guards = np.append([guard_at(each) for each in log_bob], hd + guard(0))
        in_band = -np.diff(np.append(np.exp(-np.append(0, edges)), hd))
        reach = np.exp(-mu_a)
        in_entry = reach - np.where(is_first, 0, np.roll(reach, 1))
        rates = np.log2((1 + mu_a * alice_mw / floors[band_of]) / (1 + guards[band_of] * alice_mw))
        return -(in_band[band_of] * in_entry * rates).sum() / design.throughput

    log_bob = [band.bob_dbm * math.log(10) / 10 for band in fd]
    log_mu = [math.log(entry.mu_a) for band in bands for entry in band.entries]
    free, powers = (None, None), (None, scenario.bob_max_dbm * math.log(10) / 10)
    polished = minimize(
        loss,
        [math.log(band.edge) for band in fd] + log_bob + log_mu,
        method="L-BFGS-B",
        bounds=[free] * len(fd) + [powers] * len(fd) + [free] * len(log_mu),
        options={"maxiter": 30, "maxfun": 10**5, "ftol": 0, "gtol": 0, "eps": 1e-6},
    )
    return float(-polished.fun * design.throughput)


def fading_optimum(scenario, ab_clearance_db=0.0, bb_clearance_db=0.0):
    """The two-band, one-rate table for K factors or samples, by trying every pair of thresholds.

    Thresholds stay the given distances clear of the samples that they admit.
    """
    guard = outage_model(scenario).guard
    mu_a, reached = _thresholds(scenario.gamma_ab_k_db, scenario.gamma_ab_samples_db, -1)
    edges, within = _thresholds(scenario.gamma_bb_k_db, scenario.gamma_bb_samples_db, 1)
    mu_a *= 10 ** (-ab_clearance_db / 10) if scenario.gamma_ab_samples_db else 1
    edges *= 10 ** (bb_clearance_db / 10) if scenario.gamma_bb_samples_db else 1
    cap, alice_mw = scenario.max_code_rate or 99, 10 ** (scenario.alice_max_dbm / 10)
    rates = [rate for rate in scenario.code_rates or () if rate <= cap]
    levels = [10 ** (dbm / 10) for dbm in scenario.alice_levels_dbm or ()]

    def carried(bob_mw, edges):
        sinr_per_mw, x = mu_a / floor_mw(scenario, bob_mw, edges)[:, None], guard(bob_mw)
        just_enough = [np.minimum(alice_mw, (2**rate - 1) / sinr_per_mw) for rate in rates or [cap]]
        best = np.zeros_like(sinr_per_mw)
        for peak in [level for level in levels if level <= alice_mw] or just_enough:
            code_rate = np.minimum(np.log2(1 + sinr_per_mw * peak), cap)
            if rates:
                code_rate = np.append(0, rates)[np.searchsorted(rates, code_rate + 1e-11)]
            best = np.maximum(best, code_rate - np.log2(1 + x * peak))
        return (best * reached).max(axis=1)

    hd = carried(0.0, np.zeros(1))[0]

    def added(bob_dbm):
        return (within * (carried(10 ** (bob_dbm / 10), edges) - hd)).max()

    least = -160 if scenario.bob_min_dbm is None else scenario.bob_min_dbm
    most = scenario.bob_max_dbm
    if scenario.bob_levels_dbm:
        powers = [dbm for dbm in scenario.bob_levels_dbm if least <= dbm <= most]
    else:
        centre = max([*np.arange(most, least, -1), least], key=added)
        powers = np.clip(centre + np.arange(-3, 3, 0.03), least, most)
    return float(hd + max([0, *map(added, powers)]))


def _thresholds(k_db, samples_db, side):
    """Gains, and the share of slots at or below each (`side` 1) or at or above it (−1)."""
    if samples_db:
        distinct = np.unique(samples_db)
        shares = (side * np.array(samples_db) <= side * distinct[:, None]).mean(axis=1)
        return 10 ** (distinct / 10), shares
    k, shares = 10 ** (k_db / 10), 1 / (1 + np.exp(np.linspace(-10, 6, 100)))
    return (ncx2.ppf if side > 0 else ncx2.isf)(shares, 2, 2 * k) / (2 * k + 2), shares
