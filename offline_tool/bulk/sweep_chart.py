"""A sweep as a line chart."""

import math
from collections.abc import Sequence

from offline_tool.bulk.columns import COMPARISONS, LABELS
from offline_tool.bulk.sweep import Point, Sweep
from offline_tool.errors import InputError
from offline_tool.plots.chart import Axis, Chart, Curve
from offline_tool.scenario.kinds import Number
from offline_tool.scenario.model import KINDS

MAX_FAMILY = 9
"""A chart has this many different markers."""


def check_drawable(sweep: Sweep, column: str) -> None:
    """Refuse a chart that cannot be drawn, before the sweep is run."""
    if column not in LABELS:
        raise InputError(f"there is no column {column!r} to plot; choose from {', '.join(LABELS)}")
    if not isinstance(KINDS[sweep.along.key], Number):
        raise InputError(f"{sweep.along.key} cannot be an axis; vary a numeric key first")
    if sweep.family and len(sweep.family.values) > MAX_FAMILY:
        raise InputError(
            f"a plot can tell {MAX_FAMILY} values of the second key apart; "
            f"give {sweep.family.key} fewer"
        )


def sweep_chart(sweep: Sweep, points: Sequence[Point], column: str) -> Chart:
    """A marker for each value of the second key, and a line style for each comparison."""
    key, count = sweep.along.key, len(sweep.along.values)
    shown = {column: ""}
    if column == "throughput" and COMPARISONS.keys() <= points[0].keys():
        shown = {column: "switched", **COMPARISONS}

    curves = []
    for member, start in enumerate(range(0, len(points), count)):
        members = sorted(points[start : start + count], key=lambda point: _number(point[key]))
        for dash, (name, meaning) in enumerate(shown.items()):
            label = ", ".join(filter(None, (meaning, _family_label(sweep, members[0]))))
            values = [_number(point[name]) for point in members]
            curves.append(Curve(label or name, values, member, dash))

    kind = KINDS[key]
    unit = kind.unit if isinstance(kind, Number) else ""
    x_axis = Axis(key, f"{key} ({unit})" if unit else key, sweep.along.log)
    xs = sorted(map(_number, sweep.along.values))
    has_gaps = any(math.isnan(value) for curve in curves for value in curve.values)
    note = "A point is missing where a mode is never used." if has_gaps else ""
    return Chart(f"Sweep of {key}", x_axis, Axis(column, LABELS[column]), xs, curves, note)


def _family_label(sweep: Sweep, point: Point) -> str:
    if sweep.family is None:
        return ""
    value = point[sweep.family.key]
    return f"{sweep.family.key} = {value if isinstance(value, str) else f'{value:g}'}"


def _number(value: float | str | None) -> float:
    return math.nan if value is None else float(value)
