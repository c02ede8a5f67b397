"""Lists as text: `-18, -12, 0..10 by 0.5`. In `-3 x 40` the value counts 40 times."""

import math
import re
from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import groupby, repeat

from offline_tool.errors import InputError
from offline_tool.files.numbers import format_number, parse_number, plain, shorten

MAX_LIST_LENGTH = 256
_SHORTEST_RANGE = 5
_SHORTEST_REPEAT = 3
"""Fewer values than these are shorter written out than as a range or with a count."""
_STEP_TOLERANCE = 1e-9
"""A range's last value may miss its end by this share of a step, as steps of 0.3333333333 do."""
_ITEM = re.compile(
    r"(?P<start>\S+?) ?\.\. ?(?P<stop>\S+)(?: by (?P<step>\S+))?"
    r"|(?P<value>\S+) x (?P<times>\d{1,6})(?!\S)"
    r"|\S+",
    re.IGNORECASE,
)


def parse_list(text: str, unit: str) -> Iterator[float]:
    """Commas, semicolons or spaces separate items. With semicolons, a comma is a decimal mark."""
    bare = " ".join(plain(text).split()).strip("[]() ")
    bare = re.sub(rf" ?{re.escape(unit)}\b", "", bare, flags=re.IGNORECASE)
    if ";" not in bare and re.search(r"\d,\d", bare) and re.search(r"\d,? [-+\d]|\d by", bare):
        raise InputError(
            f"the commas in {shorten(text)} may separate values or mark decimals; "
            "write decimal points, and a space after each comma"
        )
    for item in _ITEM.finditer(bare.replace(";" if ";" in bare else ",", " ")):
        if item["times"]:
            yield from repeat(parse_number(item["value"]), int(item["times"]))
        elif item["start"] is None:
            yield parse_number(item[0])
        elif item["step"] is None:
            raise InputError(f"the range {item[0]} has no step; write {item[0]} by 1")
        else:
            yield from _expand(*map(parse_number, item.group("start", "stop", "step")))


def compress(values: Sequence[float]) -> list[float | str]:
    """Ascending `values` as short items that `parse_list` expands to exactly them."""
    items: list[float | str] = []
    if len(set(values)) < len(values):
        for value, equal in groupby(values):
            times = len(list(equal))
            is_shorter = times >= _SHORTEST_REPEAT
            items += [f"{format_number(value)} x {times}"] if is_shorter else [value] * times
        return items
    first = 0
    while first < len(values):
        run = _even_run(values[first : first + MAX_LIST_LENGTH])
        if len(run) < _SHORTEST_RANGE:
            items.append(values[first])
            first += 1
        else:
            start, stop, step = map(format_number, (run[0], run[-1], _step(run)))
            items.append(f"{start}..{stop} by {step}")
            first += len(run)
    return items


def _expand(start: float, stop: float, step: float) -> list[float]:
    if not all(map(math.isfinite, (start, stop, step))) or step == 0:
        raise InputError("a range needs finite ends and a step other than 0, as in 0..20 by 0.5")
    # In decimal, so that the third step of 0.1 is the 0.3 that a user would have typed.
    low, high, stride = map(_decimal, (min(start, stop), max(start, stop), abs(step)))
    steps = (high - low) / stride
    if steps >= MAX_LIST_LENGTH:
        raise InputError(f"the range has more than {MAX_LIST_LENGTH} values; take a larger step")
    if abs(steps - round(steps)) > _STEP_TOLERANCE:
        raise InputError(f"steps of {step:g} from {start:g} miss {stop:g}; change the end or step")
    return [float(low + index * stride) for index in range(round(steps) + 1)]


def _even_run(values: Sequence[float]) -> Sequence[float]:
    """The longest start of `values` that a range reproduces exactly."""
    if len(values) < 2:
        return values
    start, step = _decimal(values[0]), _decimal(_step(values))
    for index, value in enumerate(values):
        if float(start + index * step) != value:
            return values[:index]
    return values


def _step(values: Sequence[float]) -> float:
    return float(_decimal(values[1]) - _decimal(values[0]))


def _decimal(value: float) -> Decimal:
    return Decimal(repr(value))
