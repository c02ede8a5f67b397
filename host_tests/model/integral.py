"""Theorem 1's integral by adaptive quadrature, in metres. It shares nothing with the product."""

import math
from itertools import pairwise

from scipy.integrate import quad


def outage_by_quadrature(scenario, alice_dbm, bob_dbm, redundancy, tolerance=1e-9):
    d, alpha = scenario.distance_m, scenario.path_loss_exponent
    sinr = math.expm1(redundancy * math.log(2))
    noise = sinr * 10 ** ((scenario.eve_noise_dbm + scenario.reference_loss_db - alice_dbm) / 10)
    jam = 0 if bob_dbm is None else sinr * 10 ** ((bob_dbm - alice_dbm) / 10)

    def ring(log_radius):
        radius = math.exp(log_radius)
        jamming = jam * radius**alpha

        def heard(angle):
            from_bob = math.hypot(radius * math.cos(angle) - d, radius * math.sin(angle)) ** alpha
            return from_bob / (from_bob + jamming)

        around = quad(heard, 0, math.pi, epsabs=0, epsrel=tolerance, points=(0.01, 0.1), limit=200)
        return 2 * around[0] * radius**2 * math.exp(-noise * radius**alpha)

    reach, bob = -math.log(noise) / alpha, math.log(d)
    uncovered = bob - math.log1p(jam) / alpha
    first, last = min(reach, uncovered) - 14, reach + math.log(50) / alpha
    marks = (reach - 3, reach, uncovered, bob - 0.1, bob, bob + 0.1)
    ends = sorted({first, last, *(round(mark, 12) for mark in marks if first < mark < last)})
    # The closed form gives the scale, so that parts of no account are not refined for ever.
    scale = math.exp(2 * reach) / (1 + jam)
    area = sum(
        quad(ring, low, high, epsabs=tolerance * scale / 10, epsrel=tolerance, limit=200)[0]
        for low, high in pairwise(ends)
    )
    return -math.expm1(-scenario.eve_density_per_m2 * area)
