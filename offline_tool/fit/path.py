"""The path-loss law of a site survey, with the reference loss that keeps secrecy.

Least squares in dB gives the exponent α and the power at 1 m. That power is too low to design
with, because fading and shadowing let distant eavesdroppers hear. Without jamming, the mean number
of eavesdroppers who decode is proportional to E[g^δ], where δ = 2/α and g is a path's gain relative
to the law. The model's Rayleigh fading has E[g^δ] = Γ(1 + δ). So the loss is lowered by

    (10/δ) · log10( mean(g^δ) / Γ(1 + δ) )

which makes the model's outage exact for HD, whatever the distribution of the survey's residuals.
For FD it is an approximation.
"""

import math
import warnings
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.special import logsumexp, stdtrit

from offline_tool.arguments import require_function
from offline_tool.arrays import Floats
from offline_tool.errors import InputError
from offline_tool.files.log import Log, LogSource, open_log
from offline_tool.files.log_columns import METRES_PER_UNIT, Column, distance_column, named_column
from offline_tool.files.numbers import shorten
from offline_tool.files.powers import LINK, GainColumn
from offline_tool.files.table import Warn
from offline_tool.fit.tally import Histogram, Reservoir
from offline_tool.scenario.model import read_values

_MIN_DISTANCE_RATIO = 3
"""The farthest distance over the nearest. With less, 3 dB of shadowing shifts α by over 0.6."""
_MAX_HALF_WIDTH = 1.0
"""The fit warns if α's confidence interval reaches further than this from the estimate."""
_MIN_EXPONENT = 0.1
"""Below this the power does not fall with distance, and the correction for secrecy overflows."""
_DISTANCE_LIMIT_DB = 70
_DISTANCE_LIMIT_M = 10 ** (_DISTANCE_LIMIT_DB / 10)
"""Distances from 10⁻⁷ to 10⁷ m are taken as measured."""
_PLACES_PER_DB = 10
"""Distances within about 2 % of each other count as one place, with the same shadowing."""
_MAX_PLOTTED_POINTS = 5000
"""More points make a larger picture, and no better fit."""


@dataclass(frozen=True)
class PathFit:
    """The result of `fit_path`."""

    column: str
    """The column with the power."""
    distance_column: str
    readings: int
    """How many readings were used."""
    places: int
    """How many different distances they came from."""
    path_loss_exponent: float
    exponent_interval: tuple[float, float]
    """The exponent's 95 % confidence interval."""
    reference_loss_db: float
    """The loss at 1 m that keeps secrecy. This is the one to design with."""
    least_squares_loss_db: float
    """The loss at 1 m of the least-squares line."""
    intercept_dbm: float
    """The received power at 1 m on that line."""
    spread_db: float
    """The standard deviation of the readings about that line."""
    distance_range_m: tuple[float, float]
    points: Floats = field(repr=False, compare=False)
    """Two rows: distances in metres and their gains in dB. A long survey gives a random sample."""

    @property
    def changes(self) -> dict[str, Any]:
        """The arguments for `Scenario.replace`."""
        return {
            "path_loss_exponent": self.path_loss_exponent,
            "reference_loss_db": self.reference_loss_db,
        }


def fit_path(
    log: LogSource,
    tx_dbm: float,
    *,
    rssi: str | int | None = None,
    distance: str | int | None = None,
    distance_unit: str | None = None,
    noise_dbm: float | None = None,
    warn: Warn = warnings.warn,
) -> PathFit:
    """Fit the path-loss law to a site survey: received powers at several distances.

    Args:
        log: The survey's path, or its numbers with one row for each reading.
        tx_dbm: The power that was sent, in dBm.
        rssi: The column with the received power in dBm: its name, or its number counted from 1.
            By default it is the one column that is plainly meant.
        distance: The column with the distance, given in the same way.
        distance_unit: "m", "cm", "mm", "km" or "ft". By default the log's own, or else metres.
        noise_dbm: Noise to take off each reading. By default a reading is the signal alone.
        warn: Called with each warning, such as that the distances span too little.

    Returns:
        `path_loss_exponent` and the `reference_loss_db` that keeps secrecy, with the exponent's
        confidence interval and the least-squares line.

    Raises:
        InputError: If an argument or the log cannot be used, several columns could be meant, or
            the power does not fall with distance.

    Example:
        >>> from offline_tool import load_scenario
        >>> fit = fit_path("examples/logs/survey.csv", tx_dbm=10)
        >>> round(fit.path_loss_exponent)
        3
        >>> scenario = load_scenario("examples/paper.toml").replace(**fit.changes)
    """
    if tx_dbm is None:
        raise InputError("give --tx-dbm (tx_dbm), the power in dBm that was sent in the survey")
    if distance_unit not in (None, *METRES_PER_UNIT):
        raise InputError(
            f"--distance-unit (distance_unit): {shorten(distance_unit)} is not one of "
            + ", ".join(METRES_PER_UNIT)
        )
    require_function("warn", warn)
    with open_log(log, warn) as opened:
        column = _choose_distance(opened, distance)
        power = GainColumn.find(opened, LINK, rssi, tx_dbm, noise_dbm, taken=[column])
        survey = _Survey()
        unit_m = _metres_per_unit(opened, column, distance_unit)
        for readings, distances in opened.read([power.column, column]):
            gains_db = power.gains_db(readings, keep_under_noise=False)
            distances_m = distances * unit_m
            usable = (distances_m > 1 / _DISTANCE_LIMIT_M) & (distances_m < _DISTANCE_LIMIT_M)
            opened.count("row{s} without a distance above 0 left out", int(np.sum(~usable)))
            usable &= ~np.isnan(gains_db)
            survey.add(distances_m[usable], gains_db[usable])
        fit = _solve(survey, power, column, tx_dbm)
        _warn_if_unreliable(fit, opened)
        return fit


class _Survey:
    """All that the fit needs of the readings, gathered in one pass.

    x is the distance in dB above 1 m, and y the gain in dB, so the law is y = −loss − α·x.
    """

    def __init__(self) -> None:
        self._sums = np.zeros((6, 2 * _DISTANCE_LIMIT_DB * _PLACES_PER_DB + 1))
        self.gains_by_area = Histogram()
        """The gains, each weighted by its distance squared."""
        self.points = Reservoir(_MAX_PLOTTED_POINTS)
        self.nearest_m, self.farthest_m = math.inf, 0.0

    def add(self, distances_m: Floats, y: Floats) -> None:
        x = 10 * np.log10(distances_m)
        places = np.rint((x + _DISTANCE_LIMIT_DB) * _PLACES_PER_DB).astype(int)
        for sums, term in zip(self._sums, (None, x, y, x * x, x * y, y * y), strict=True):
            sums += np.bincount(places, term, len(sums))
        self.gains_by_area.add(y, distances_m**2)
        self.points.add(distances_m, y)
        self.nearest_m = float(distances_m.min(initial=self.nearest_m))
        self.farthest_m = float(distances_m.max(initial=self.farthest_m))

    @property
    def sums_by_place(self) -> Floats:
        """The count and the sums of x, y, x², xy and y², with a column for each place."""
        return self._sums[:, self._sums[0] > 0]


def _choose_distance(log: Log, wanted: str | int | None) -> Column:
    try:
        if wanted is None:
            return distance_column(log.columns, "--distance")
        return named_column(log.columns, wanted, "--distance")
    except InputError as error:
        raise log.error(error) from None


def _metres_per_unit(log: Log, column: Column, given: str | None) -> float:
    stated = column.unit if column.unit in METRES_PER_UNIT else None
    if given and stated and given != stated:
        log.warn(
            f"{column} seems to be in {stated}, but is read in {given} as --distance-unit says"
        )
    if not given and not stated:
        log.warn(f"{column} states no unit and is read in metres; --distance-unit gives another")
    return METRES_PER_UNIT[given or stated or "m"]


def _solve(survey: _Survey, power: GainColumn, distance: Column, tx_dbm: float) -> PathFit:
    by_place = survey.sums_by_place
    count, sum_x, sum_y, sum_xx, sum_xy, sum_yy = totals = by_place.sum(axis=1)
    if by_place.shape[1] < 2 or count < 3:
        raise power.log.error(
            "a path-loss law needs at least three readings, from at least two distances; "
            "for a log from one place use `d2d fit link`"
        )
    exponent = float(_exponent(totals))
    if exponent < _MIN_EXPONENT:
        raise power.log.error(
            f"{power.column} does not fall as {distance} grows from {survey.nearest_m:g} to "
            f"{survey.farthest_m:g} m (the exponent is {exponent:.2f}); check both columns, "
            "and measure over a wider span of distances"
        )
    loss_db = float(-(sum_y + exponent * sum_x) / count)
    variance = max(sum_yy + loss_db * sum_y + exponent * sum_xy, 0) / (count - 2)
    standard_error = math.sqrt(variance / (sum_xx - sum_x**2 / count))
    half_width = max(_t_95(count - 2) * standard_error, _jackknife_half_width(by_place))
    return PathFit(
        column=str(power.column),
        distance_column=str(distance),
        readings=int(count),
        places=by_place.shape[1],
        path_loss_exponent=round(exponent, 4),
        exponent_interval=(exponent - half_width, exponent + half_width),
        reference_loss_db=round(_secrecy_loss_db(survey, count, exponent), 3),
        least_squares_loss_db=loss_db,
        intercept_dbm=tx_dbm - loss_db,
        spread_db=math.sqrt(variance),
        distance_range_m=(survey.nearest_m, survey.farthest_m),
        points=survey.points.pairs,
    )


def _exponent(sums: Floats) -> Floats:
    count, sum_x, sum_y, sum_xx, sum_xy, _ = sums
    return np.asarray((sum_x * sum_y - count * sum_xy) / (count * sum_xx - sum_x**2))


def _jackknife_half_width(by_place: Floats) -> float:
    """Half of the exponent's interval by a jackknife, which leaves out one place at a time.

    Readings from one place share its shadowing. The textbook interval takes them as independent,
    and so shrinks without limit while a logger stands still.
    """
    places = by_place.shape[1]
    if places < 3:
        return 0.0
    exponents = _exponent(by_place.sum(axis=1, keepdims=True) - by_place)
    return _t_95(places - 1) * math.sqrt((places - 1) * exponents.var())


def _t_95(degrees_of_freedom: float) -> float:
    return float(stdtrit(degrees_of_freedom, 0.975))


def _secrecy_loss_db(survey: _Survey, count: float, exponent: float) -> float:
    """The reference loss that keeps secrecy, by the formula at the top of this module.

    As δ·α = 2, g^δ is d² · (gain · loss)^δ. The least-squares loss cancels, and what is left is
    the mean of d² · gain^δ, which can be gathered before α is known.
    """
    delta = 2 / exponent
    nepers_per_db = delta * math.log(10) / 10
    gains_db, areas = survey.gains_by_area.occupied()
    log_mean = float(logsumexp(nepers_per_db * gains_db, b=areas / count))
    return (math.lgamma(1 + delta) - log_mean) / nepers_per_db


def _warn_if_unreliable(fit: PathFit, log: Log) -> None:
    nearest_m, farthest_m = fit.distance_range_m
    low, high = fit.exponent_interval
    if farthest_m < _MIN_DISTANCE_RATIO * nearest_m:
        log.warn(
            f"the distances span too little to tell the exponent ({nearest_m:g} to {farthest_m:g} "
            f"m); make the farthest at least {_MIN_DISTANCE_RATIO} times the nearest, and better 10"
        )
    elif fit.places < 3:
        log.warn("two distances cannot tell path loss from shadowing; measure at more of them")
    elif high - low > 2 * _MAX_HALF_WIDTH:
        log.warn(
            f"the exponent could be anything from {low:.1f} to {high:.1f}; "
            "measure at more distances, over a wider span"
        )
    try:
        read_values(fit.changes.items())
    except InputError as error:
        cause = str(error).partition(";")[0]
        log.warn(f"a scenario cannot hold this fit ({cause}); check --tx-dbm and --distance-unit")
