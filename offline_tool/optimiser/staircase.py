"""Choose a few points on a falling curve, so that the steps below them cover the most area.

A **staircase** is such a choice. Each point has a height, which is a rate, and a reach, which is
the share of slots that can use it.

The optimiser meets this problem twice. In a band, a lower μ_A reaches more slots at a lower
R_S. Across bands, a higher edge reaches more slots at a lower throughput. A slot takes the highest
step that reaches it, so a choice of points is worth Σ height·(reach − the reach before).

Each row of the arrays is a problem of its own. Along a row, `reach` must not fall.
"""

import numpy as np
from numpy.typing import NDArray

from offline_tool.arrays import Floats

Indices = NDArray[np.intp]


def staircase_areas(reach: Floats, height: Floats, steps: int) -> Floats:
    """For each row, the most area of `steps` points or fewer."""
    areas: Floats = _areas_by_last_point(reach.T, height.T, steps)[-1].max(axis=0)
    return areas


def staircase_points(reach: Floats, height: Floats, steps: int) -> list[Indices]:
    """For each row, the rising indices of the points that give that area."""
    areas = _areas_by_last_point(reach.T, height.T, steps)
    return [_trace_back(areas[..., row], reach[row], height[row]) for row in range(len(reach))]


def _areas_by_last_point(reach: Floats, height: Floats, steps: int) -> Floats:
    """Dynamic programming. [k, j, row] is the best of at most k + 1 steps that end at point j."""
    as_only_step = reach * height
    if steps == 1:
        return as_only_step[None]
    reach, height = np.ascontiguousarray(reach), np.ascontiguousarray(height)
    areas = np.repeat(as_only_step[None], min(steps, len(reach)), axis=0)
    for last in range(1, len(reach)):
        added = height[last] * (reach[last] - reach[:last])
        with_earlier_step = (areas[:-1, :last] + added).max(axis=1)
        np.maximum(areas[1:, last], with_earlier_step, out=areas[1:, last])
    return areas


def _trace_back(areas: Floats, reach: Floats, height: Floats) -> Indices:
    last = int(areas[-1].argmax())
    if areas[-1, last] <= 0:
        return np.empty(0, dtype=np.intp)
    chosen = [last]
    for with_fewer_steps in areas[-2::-1]:
        with_earlier_step = with_fewer_steps[:last] + height[last] * (reach[last] - reach[:last])
        if last == 0 or with_earlier_step.max() <= reach[last] * height[last]:
            break
        last = int(with_earlier_step.argmax())
        chosen.append(last)
    return np.array(chosen[::-1])
