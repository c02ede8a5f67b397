"""Theorem 1: the secrecy outage probability, exact and approximate, and its inverse.

Outage depends on P_B and on one other number, the guard x = (2^(R_C − R_S) − 1) / P_A. Both models
work with the exposure, the mean count of eavesdroppers who can decode: outage = 1 − e^−exposure.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from offline_tool.model.plane import Plane
from offline_tool.model.units import Floats, from_db, required_sinr
from offline_tool.scenario import Scenario

GuardCurve = Callable[[Floats], Floats]
"""The least safe guard at each ln P_B."""

_TINIEST_GUARD = 1e-60
"""This costs no rate at any power, so nothing is won by resolving a smaller one."""
_SAFETY = 1e-9
"""A guard is this share above its root, so that rounding never leaves the outage above ε."""
_NEGLIGIBLE = 1e-6
"""Jamming that lowers the guard by a smaller share than this is not worth a search."""
_KNOT_SPACING = 0.75


class OutageModel(ABC):
    """The eavesdroppers of one scenario. A guard is in 1/mW."""

    def __init__(self, scenario: Scenario) -> None:
        self._alpha = scenario.path_loss_exponent
        self._eta = 2 / self._alpha
        self._log_noise = math.log(from_db(scenario.eve_noise_dbm + scenario.reference_loss_db))
        self._log_distance = math.log(scenario.distance_m)
        self._log_allowed = math.log(-math.log1p(-scenario.max_outage))
        self._anyone = scenario.eve_density_per_m2 > 0
        self._log_density = math.log(scenario.eve_density_per_m2) if self._anyone else -math.inf
        self._log_beta = math.log(math.pi * math.gamma(1 + self._eta))
        log_tau = self._log_allowed - self._log_beta - self._log_density
        self._log_hd_guard = -log_tau / self._eta - self._log_noise

    def outage(self, alice_mw: float, bob_mw: float, redundancy: float) -> float:
        """The probability that some eavesdropper's capacity is above `redundancy`, R_C − R_S."""
        if not self._anyone:
            return 0.0
        if redundancy <= 0:
            return 1.0
        log_guard = math.log(required_sinr(redundancy) / alice_mw)
        if bob_mw == 0:
            log_exposure = self._log_hd_exposure(log_guard)
        else:
            log_exposure = self._log_exposure(log_guard, math.log(bob_mw))
        return -math.expm1(-math.exp(min(log_exposure, 7)))

    def guard(self, bob_mw: float) -> float:
        """x*(P_B): the least guard that keeps the outage within ε."""
        if not self._anyone:
            return 0.0
        if self._log_hd_guard < math.log(_TINIEST_GUARD):
            return _TINIEST_GUARD
        log_guard = self._log_hd_guard if bob_mw == 0 else self._log_guard(math.log(bob_mw))
        return math.exp(log_guard + _SAFETY)

    @abstractmethod
    def guard_curve(self, log_low: float, log_high: float) -> GuardCurve:
        """`guard` for a search: fast on arrays of ln P_B in that range, and good to 1e-3."""

    @property
    def log_weakest_jammer(self) -> float:
        """ln of the P_B below which jamming changes next to nothing."""
        return math.log(_NEGLIGIBLE) - self._log_hd_guard

    @abstractmethod
    def _log_exposure(self, log_guard: float, log_bob: float) -> float: ...

    @abstractmethod
    def _log_guard(self, log_bob: float) -> float: ...

    def _log_hd_exposure(self, log_guard: float) -> float:
        """Without a jammer Bob's place is of no account, and the closed form is exact."""
        return self._log_density + self._log_beta - self._eta * (self._log_noise + log_guard)


class ApproximateModel(OutageModel):
    """Lemma 2: Bob stands where Alice does, so jamming divides the exposure by 1 + x·P_B."""

    def guard_curve(self, log_low: float, log_high: float) -> GuardCurve:
        """P_B is explicit in k = x·P_B. A table of that gives a start, and one step the rest."""
        power = self._alpha / 2
        low, high = log_low + self._log_hd_guard, log_high + self._log_hd_guard
        log_jams = np.arange(min(low, low / (1 + power)) - 2, high / (1 + power) + 1, 0.125)
        targets = log_jams + power * np.log1p(np.exp(log_jams))

        def curve(log_bob: Floats) -> Floats:
            target = log_bob + self._log_hd_guard
            log_jam = np.interp(target, targets, log_jams)
            one_plus_jam = 1 + np.exp(log_jam)
            excess = log_jam + power * np.log(one_plus_jam) - target
            guard: Floats = np.exp(log_jam - log_bob - excess / (1 + power - power / one_plus_jam))
            return guard

        return curve

    def _log_exposure(self, log_guard: float, log_bob: float) -> float:
        return self._log_hd_exposure(log_guard) - math.log1p(math.exp(log_guard + log_bob))

    def _log_guard(self, log_bob: float) -> float:
        """Newton's method on k·(1 + k)^(α/2) = P_B·x*(0), which is convex in ln k."""
        power = self._alpha / 2
        target = log_bob + self._log_hd_guard
        log_jam, step = min(target, target / (1 + power)), math.inf
        while step > 1e-7:
            jam = math.exp(log_jam)
            step = (log_jam + power * math.log1p(jam) - target) / (1 + power * jam / (1 + jam))
            log_jam -= step
        return log_jam - log_bob


class ExactModel(OutageModel):
    """Lemma 1: the integral over every place where an eavesdropper may stand."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self._plane = Plane(self._alpha)
        self._closed_form = ApproximateModel(scenario)

    @property
    def log_weakest_jammer(self) -> float:
        """However weak he is, Bob clears a hole around himself, of area d²·(x·P_B)^(2/α)."""
        log_noise = self._log_noise + self._alpha * self._log_distance + self._log_hd_guard
        log_jam = math.log(_NEGLIGIBLE) / self._eta - min(log_noise, 0)
        return min(log_jam - self._log_hd_guard, super().log_weakest_jammer)

    def guard_curve(self, log_low: float, log_high: float) -> GuardCurve:
        """A spline through roots, each found from the tangent at the one before."""
        from scipy.interpolate import CubicHermiteSpline

        knots = [log_high]
        roots = [self._root(log_high, self._closed_form._log_guard(log_high), 1e-2)]
        while len(knots) < 2 or knots[-1] > log_low:
            log_guard, slope = roots[-1]
            # Where the jammer is weak the curve is all but flat, and few knots will do.
            spacing = _KNOT_SPACING * (1 if slope < -1e-2 else 2 if slope < -1e-4 else 4)
            knots.append(knots[-1] - spacing)
            roots.append(self._root(knots[-1], log_guard - slope * spacing, 1e-2))
        log_guards, slopes = np.array(roots[::-1]).T
        spline = CubicHermiteSpline(knots[::-1], log_guards, slopes)
        return lambda log_bob: np.exp(spline(log_bob))

    def _log_exposure(self, log_guard: float, log_bob: float) -> float:
        return self._log_exposure_and_slopes(log_guard, log_bob)[0]

    def _log_guard(self, log_bob: float) -> float:
        return self._root(log_bob, self._closed_form._log_guard(log_bob), 1e-6)[0]

    def _log_exposure_and_slopes(
        self, log_guard: float, log_bob: float
    ) -> tuple[float, float, float]:
        """ln exposure, and its derivatives with respect to ln x and ln P_B."""
        log_noise = self._log_noise + self._alpha * self._log_distance + log_guard
        area = self._plane.area(log_noise, log_guard + log_bob)
        log_exposure = self._log_density + 2 * self._log_distance + area.log
        return log_exposure, area.noise_slope + area.jam_slope, area.jam_slope

    def _root(self, log_bob: float, log_guard: float, last_step: float) -> tuple[float, float]:
        """ln x* and d ln x*/d ln P_B, by Newton's method within a bracket.

        The error is about the square of `last_step`.
        """
        low, high = -math.inf, math.inf
        while True:
            log_exposure, guard_slope, bob_slope = self._log_exposure_and_slopes(log_guard, log_bob)
            step = (self._log_allowed - log_exposure) / guard_slope
            if abs(step) < last_step or high - low < last_step**2:
                return log_guard + step, -bob_slope / guard_slope
            low, high = (log_guard, high) if step > 0 else (low, log_guard)
            # A step across most of the bracket may be one half of a cycle.
            log_guard = log_guard + step if abs(step) < 0.75 * (high - low) else (low + high) / 2


def outage_model(scenario: Scenario, name: str | None = None) -> OutageModel:
    """The model called `name`, "exact" or "approximate"; by default the scenario's own."""
    models = {"exact": ExactModel, "approximate": ApproximateModel}
    return models[name or scenario.outage_model](scenario)


def secrecy_outage(
    scenario: Scenario,
    alice_dbm: float,
    bob_dbm: float | None,
    redundancy: float,
    model: str = "exact",
) -> float:
    """Theorem 1 at these powers and R_C − R_S. `bob_dbm` is None when Bob does not jam."""
    bob_mw = 0.0 if bob_dbm is None else from_db(bob_dbm)
    return outage_model(scenario, model).outage(from_db(alice_dbm), bob_mw, redundancy)
