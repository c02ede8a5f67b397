"""Solve a scenario at each value of one key, and perhaps of a second."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from itertools import product

from offline_tool.bulk.columns import design_value
from offline_tool.bulk.parallel import map_in_order
from offline_tool.bulk.vary import MAX_POINTS, Variation
from offline_tool.errors import InputError
from offline_tool.files.output import csv_bytes
from offline_tool.optimiser import solve
from offline_tool.scenario import Scenario

Point = dict[str, float | str | None]
"""The varied keys and then the design, by column."""


@dataclass(frozen=True)
class Sweep:
    base: Mapping[str, object]
    """The scenario's other values."""
    along: Variation
    family: Variation | None = None

    def __post_init__(self) -> None:
        if self.family and self.family.key == self.along.key:
            raise InputError(f"{self.along.key} is varied twice; give two different keys")
        if self.size > MAX_POINTS:
            raise InputError(f"{self.size:,} points are more than {MAX_POINTS:,}; lower COUNT")

    @property
    def variations(self) -> tuple[Variation, ...]:
        return (self.along, self.family) if self.family else (self.along,)

    @property
    def size(self) -> int:
        return math.prod(len(variation.values) for variation in self.variations)

    def run(
        self,
        columns: Sequence[str],
        workers: int | None = None,
        advance: Callable[[int], None] = lambda points: None,
    ) -> list[Point]:
        """The points, curve after curve. Every scenario is checked before the first is solved."""
        keys = [variation.key for variation in self.variations]
        settings = [
            dict(zip(keys, reversed(values), strict=True))
            for values in product(*(variation.values for variation in reversed(self.variations)))
        ]
        scenarios = [Scenario(**{**self.base, **setting}) for setting in settings]
        results = [column for column in columns if column not in keys]
        points: list[Point] = []
        with closing(map_in_order(partial(_solve_point, results), scenarios, workers)) as solved:
            for setting, values in zip(settings, solved, strict=True):
                points.append({**setting, **values})
                advance(1)
        return points


def points_csv(points: Sequence[Point]) -> bytes:
    return csv_bytes(list(points[0]), (list(point.values()) for point in points))


def _solve_point(columns: Sequence[str], scenario: Scenario) -> dict[str, float | None]:
    design = solve(scenario)
    return {column: design_value(design, column) for column in columns}
