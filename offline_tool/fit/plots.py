"""Pictures of a log and its fit, beside Rayleigh fading."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from offline_tool.arrays import Floats
from offline_tool.fit.fading import FadingFit, LinkFit, rician_cdf
from offline_tool.fit.path import PathFit
from offline_tool.plots.canvas import new_figure, save_figure

_DATA, _FIT, _REFERENCE = "#0072b2", "#d55e00", "0.55"
_CURVE_POINTS = 400
_DEEPEST_SHOWN_DB = -40
_MAX_CHANGE_BINS = 61


def plot_fit(fit: PathFit | FadingFit, path: Path) -> None:
    """Draw a fit into a PNG, SVG or PDF file."""
    figure = new_figure(10, 4.4)
    if isinstance(fit, PathFit):
        _draw_path(figure, fit)
    else:
        _draw_fading(figure, fit)
    for axes in figure.axes:
        axes.grid(color="0.92")
        axes.set_axisbelow(True)
    save_figure(figure, path)


def _draw_path(figure: Figure, fit: PathFit) -> None:
    law, residuals = figure.subplots(1, 2)
    distances_m, gains_db = fit.points
    ends_m = np.array(fit.distance_range_m)
    fall_db = 10 * fit.path_loss_exponent * np.log10(ends_m)
    opacity = float(np.clip(100 / len(gains_db), 0.15, 1))
    law.plot(distances_m, gains_db, ".", color=_DATA, alpha=opacity, label="readings")
    for loss_db, style, colour, name in (
        (fit.least_squares_loss_db, "--", "black", "least squares"),
        (fit.reference_loss_db, "-", _FIT, "keeps secrecy"),
    ):
        label = f"{name}: {loss_db:.2f} dB at 1 m"
        law.plot(ends_m, -loss_db - fall_db, style, color=colour, label=label)
    law.set(xscale="log", xlabel="distance (m)", ylabel="gain: received over sent (dB)")
    law.xaxis.set_major_formatter("{x:g}")
    law.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    law.xaxis.set_minor_formatter(NullFormatter())
    law.legend(loc="upper right", fontsize=8.5)

    law_db = -fit.reference_loss_db - 10 * fit.path_loss_exponent * np.log10(distances_m)
    _draw_distribution(residuals, np.sort(gains_db - law_db), "readings", None)
    residuals.set_xlabel("gain relative to the law that keeps secrecy (dB)")
    low, high = fit.exponent_interval
    _title(figure, f"Path-loss exponent {fit.path_loss_exponent:.2f} ({low:.2f} to {high:.2f})")


def _draw_fading(figure: Figure, fit: FadingFit) -> None:
    distribution, changes = figure.subplots(1, 2)
    _draw_distribution(distribution, np.array(fit.samples_db), "the log", fit.k_db)
    distribution.set_xlabel("gain relative to the mean (dB)")

    changes_db = np.round(fit.pairs_db[1] - fit.pairs_db[0], 2)
    reach_db = np.ceil(min(np.abs(changes_db).max(initial=1), -_DEEPEST_SHOWN_DB))
    # Bins are centred on whole dB, so that each RSSI step falls into one of them.
    is_in_steps = bool(np.all(changes_db == np.rint(changes_db)))
    width_db = 1 if is_in_steps else 2 * reach_db / _MAX_CHANGE_BINS
    edges_db = np.arange(-reach_db - width_db / 2, reach_db + width_db, width_db)
    shares = np.histogram(changes_db, edges_db)[0] / max(len(changes_db), 1)
    changes.stairs(shares, edges_db, fill=True, color=_DATA)
    changes.set(xlabel="change from one reading to the next (dB)", ylabel="share of the changes")
    name = "link" if isinstance(fit, LinkFit) else "leak"
    _title(figure, f"The {name}: mean gain {fit.mean_db:.2f} dB, from {fit.readings:,} readings")


def _draw_distribution(axes: Axes, sorted_db: Floats, label: str, k_db: float | None) -> None:
    """The share of gains at or below each value. A log scale shows the deep fades."""
    shares = np.arange(1, len(sorted_db) + 1) / len(sorted_db)
    lowest_db = float(np.clip(sorted_db[0] - 2, _DEEPEST_SHOWN_DB, -10))
    grid_db = np.linspace(lowest_db, max(sorted_db[-1] + 2, 8), _CURVE_POINTS)
    axes.plot(grid_db, rician_cdf(grid_db, None), color=_REFERENCE, linewidth=3, label="Rayleigh")
    if k_db is not None:
        rician = rician_cdf(grid_db, k_db)
        axes.plot(grid_db, rician, "--", color=_FIT, label=f"Rician, K = {k_db:g} dB")
    steps_db = np.concatenate([sorted_db[:1], sorted_db, grid_db[-1:]])
    least = shares[0] / 2
    axes.step(steps_db, [least, *shares, 1], where="post", color=_DATA, label=label)
    axes.set(yscale="log", xlim=(grid_db[0], grid_db[-1]), ylim=(least, 1.3))
    axes.set_ylabel("share at or below")
    axes.legend(loc="lower right", fontsize=8.5)


def _title(figure: Figure, text: str) -> None:
    figure.suptitle(text.replace(" -", " −"), x=0.01, horizontalalignment="left")
