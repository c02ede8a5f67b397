"""Fit a logarithmic detector's line to a sweep of known powers."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from offline_tool.arrays import Floats
from offline_tool.device.profiles import Detector
from offline_tool.errors import CheckError

_ABOVE_NOISE_DB = 20
"""Only points this far above the noise are fitted, since it adds just 0.04 dB to them. Less would
keep more points, and bend the line."""
_LEAST_POINTS = 6
"""A fit needs this many points, which span 7.5 dB. A shorter span extrapolates too poorly."""
_LEAST_SLOPE_SHARE = 0.75
"""A step at an end that is flatter than this share of a typical one is in compression. A higher
share would cut good points for the attenuator's own error."""
_ADC_END_MV = 5
"""A voltage this near the ADC's own limits counts as saturated."""


@dataclass(frozen=True)
class Line:
    """The power at Bob's receiver is `intercept_dbm` + mV / `mv_per_db`."""

    mv_per_db: float
    intercept_dbm: float
    worst_residual_db: float
    points: int
    lowest_dbm: float
    highest_dbm: float
    noise_dbm: float | None
    """The power that the idle voltage stands for; None if that is out of the detector's range."""


def fit_line(
    dbm: Sequence[float],
    mv: Sequence[float],
    idle_mv: float,
    detector: Detector,
    adc_mv: float,
    design_noise_dbm: float = -np.inf,
) -> Line:
    """Least squares on the points that are clear of the noise and of saturation.

    `dbm` rises in even steps, and `mv` is the detector's output at each. Raises CheckError if too
    few are left.
    """
    powers, output_mv = np.array(dbm), np.array(mv)
    low_mv, high_mv = max(detector.min_mv, _ADC_END_MV), min(detector.max_mv, adc_mv - _ADC_END_MV)
    kept = _linear_part(output_mv) & (low_mv < output_mv) & (output_mv < high_mv)
    kept &= powers >= design_noise_dbm + _ABOVE_NOISE_DB
    slope, intercept_dbm = _least_squares(powers, output_mv, kept)
    shows_noise = low_mv < idle_mv < high_mv
    if shows_noise:  # The real noise may be above the design's.
        kept &= powers >= intercept_dbm + idle_mv / slope + _ABOVE_NOISE_DB
        slope, intercept_dbm = _least_squares(powers, output_mv, kept)
    return Line(
        mv_per_db=slope,
        intercept_dbm=intercept_dbm,
        worst_residual_db=float(np.abs(intercept_dbm + output_mv / slope - powers)[kept].max()),
        points=int(kept.sum()),
        lowest_dbm=float(powers[kept].min()),
        highest_dbm=float(powers[kept].max()),
        noise_dbm=intercept_dbm + idle_mv / slope if shows_noise else None,
    )


def _linear_part(output_mv: Floats) -> np.ndarray:
    """A mask that leaves out the flat ends and their knees, but no bad point between them."""
    kept = np.zeros(len(output_mv), bool)
    if len(output_mv) >= _LEAST_POINTS:
        steps = np.abs(np.diff(output_mv))
        # The median will not do, since most steps may be flat. Take the smallest of the largest
        # steps that would just suffice for a fit.
        typical = np.sort(steps)[1 - _LEAST_POINTS]
        steep = np.flatnonzero(steps > _LEAST_SLOPE_SHARE * typical)
        if len(steep):
            first, last = steep[0], steep[-1] + 1
            kept[first + (first > 0) : last + (last == len(steps))] = True
    return kept


def _least_squares(powers: Floats, output_mv: Floats, kept: np.ndarray) -> tuple[float, float]:
    if kept.sum() < _LEAST_POINTS:
        raise CheckError(
            f"fewer than {_LEAST_POINTS} of the powers from {powers[0]:g} to {powers[-1]:g} dBm "
            f"are in its range and {_ABOVE_NOISE_DB} dB above the noise (it gave "
            f"{output_mv[0]:.0f} to {output_mv[-1]:.0f} mV): run again with another loss"
        )
    slope, mv_at_0_dbm = np.polyfit(powers[kept], output_mv[kept], 1)
    return float(slope), float(-mv_at_0_dbm / slope)
