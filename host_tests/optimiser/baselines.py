"""Two other ways to the paper's table, both in its approximate model. Each returns Ω_s."""

import math

from scipy.optimize import differential_evolution

GRID = 100
BISECTIONS = 40
HIGHEST_GAMMA_BB = 10
"""μ_B runs up to this many times ρ, beyond which HD would have 0.005 % of the slots."""


class Symbols:
    """A scenario in the paper's symbols, in milliwatts."""

    def __init__(self, scenario):
        def linear(db):
            return 10 ** (db / 10)

        loss = scenario.reference_loss_db
        self.eta = 2 / scenario.path_loss_exponent
        self.path = scenario.distance_m**scenario.path_loss_exponent
        self.rho = linear(scenario.rho_db + loss)
        self.p_amax = linear(scenario.alice_max_dbm)
        self.p_bmax = linear(scenario.bob_max_dbm)
        self.sigma_b = linear(scenario.bob_noise_dbm + loss)
        self.sigma_e = linear(scenario.eve_noise_dbm + loss)
        beta = math.pi * self.eta * math.gamma(self.eta)
        self.tau = -math.log1p(-scenario.max_outage) / (beta * scenario.eve_density_per_m2)

    def u(self, p_b, mu_b):
        return self.path * (self.sigma_b + p_b * mu_b) / self.p_amax

    def g(self, v, p_b):
        """The left side of the outage constraint, which must not pass τ."""
        return (v * self.sigma_e / self.p_amax) ** -self.eta / (v * p_b / self.p_amax + 1)


def algorithm_1(scenario):
    """Linear grids of μ_B and P_B, with Theorem 2's equation bisected at each point.

    Two repairs make it work: the modes are weighted by their probabilities, and the best P_B of
    the grid is taken, since none satisfies Theorem 3's equation exactly.
    """
    s = Symbols(scenario)
    hd = _theorem_2(s, 0, 0)
    best = 0
    for i in range(GRID):
        mu_b = HIGHEST_GAMMA_BB * s.rho * i / (GRID - 1)
        fd = max(_theorem_2(s, s.p_bmax * j / (GRID - 1), mu_b) for j in range(GRID))
        in_hd = math.exp(-mu_b / s.rho)
        best = max(best, fd * (1 - in_hd) + hd * in_hd)
    return best


def _theorem_2(s, p_b, mu_b):
    u = s.u(p_b, mu_b)
    jam, noise, power, tau = p_b / s.p_amax, s.sigma_e / s.p_amax, -s.eta, s.tau
    low, high = 0.0, 64.0
    for _ in range(BISECTIONS):
        code_rate = (low + high) / 2
        y_plus_1 = 2.0**code_rate
        v = y_plus_1 * math.exp(-1 / (y_plus_1 * u)) - 1
        if v > 0 and (v * noise) ** power <= tau * (v * jam + 1):
            high = code_rate
        else:
            low = code_rate
    return math.exp(-u * (2**high - 1)) / (2**high * u * math.log(2))


def evolve(scenario, seed=0):
    """SciPy's differential evolution on the raw problem: μ_B, P_B, and R_C and R_S of each mode."""
    s = Symbols(scenario)

    def carried(code_rate, secret_share, p_b, mu_b):
        """R_S·e^−μ_A; or, where the outage is too high, a penalty that leads back."""
        excess = s.g(2 ** (code_rate * (1 - secret_share)) - 1, p_b) / s.tau
        if excess > 1:
            return -math.log(excess)
        return code_rate * secret_share * math.exp(-s.u(p_b, mu_b) * (2**code_rate - 1))

    def loss(point):
        edge_db, backoff_db, fd_rate, fd_share, hd_rate, hd_share = point.tolist()
        edge, p_b = 10 ** (edge_db / 10), s.p_bmax * 10 ** (-backoff_db / 10)
        fd = carried(fd_rate, fd_share, p_b, edge * s.rho)
        hd = carried(hd_rate, hd_share, 0, 0)
        if min(fd, hd) < 0:
            return -min(fd, 0) - min(hd, 0)
        return -(fd + (hd - fd) * math.exp(-edge))

    rate, share = (0.01, math.log2(1 + 20 / s.u(0, 0))), (0, 0.999)
    bounds = [(-30, 12), (0, 70), rate, share, rate, share]
    return -differential_evolution(loss, bounds, seed=seed, tol=1e-5, polish=False).fun
