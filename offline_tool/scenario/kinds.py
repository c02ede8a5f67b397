"""The kinds of value that a key can hold. Each reads what a user gave, or says what to give."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from itertools import islice
from numbers import Real
from statistics import fmean

from offline_tool.errors import InputError
from offline_tool.files.numbers import format_number, parse_number, plain, shorten
from offline_tool.scenario.lists import MAX_LIST_LENGTH, parse_list

MAX_SAMPLES = 100_000
"""More would describe no distribution better, and would outgrow a scenario file."""
_MAX_MEAN_DB = 30
"""Samples whose mean is further than this from 0 dB are taken for raw powers in dBm."""


@dataclass(frozen=True)
class Number:
    """A finite number from `low` to `high`. `below` and `above` are advice for a value outside."""

    low: float
    high: float
    unit: str = ""
    below: str = ""
    above: str = ""

    @property
    def span(self) -> str:
        return f"{format_number(self.low)} to {format_number(self.high)} {self.unit}".rstrip()

    def read(self, value: object) -> float:
        number = self._as_float(value)
        if self.low <= number <= self.high:
            return number + 0.0  # Turns −0 into 0, so that equal scenarios give equal bytes.
        if math.isnan(number):
            raise InputError(f"NaN is not a number; give a value from {self.span}")
        advice = self.below if number < self.low else self.above
        cure = advice.format(negated=-number, hundredth=number / 100) or "give a value within that"
        if number == math.inf:
            cure = "give a finite value"
        raise InputError(f"{format_number(number)} is outside {self.span}; {cure}")

    def _as_float(self, value: object) -> float:
        if isinstance(value, str):
            # Where no value reaches 1000, the comma in `1,500` can only be a decimal mark.
            return parse_number(value, self.unit, decimal_comma=self.high < 1000)
        if isinstance(value, bool) or not isinstance(value, Real | Decimal):
            raise InputError(f"{shorten(value)} is not a number; give one from {self.span}")
        try:
            return float(value)
        except OverflowError:
            raise InputError(f"the number is too large; give one from {self.span}") from None


class Probability(Number):
    """A number that may also be written as a percentage."""

    def _as_float(self, value: object) -> float:
        if isinstance(value, str) and value.rstrip().endswith("%"):
            return float(Decimal(repr(parse_number(value, "%"))) / 100)
        return super()._as_float(value)


class Count(Number):
    """A whole number."""

    def read(self, value: object) -> int:
        number = super().read(value)
        if not number.is_integer():
            raise InputError(f"{number:g} is not a whole number; give one from {self.span}")
        return int(number)


@dataclass(frozen=True)
class NumberList:
    """Distinct numbers in ascending order, from a list, a text or both."""

    each: Number

    @property
    def span(self) -> str:
        return f"up to {MAX_LIST_LENGTH} values, {self.each.span}"

    def read(self, value: object) -> tuple[float, ...]:
        numbers: set[float] = set()
        for number in self._numbers(value):
            numbers.add(number)
            if len(numbers) > MAX_LIST_LENGTH:
                raise InputError(f"there are more than {MAX_LIST_LENGTH} values; list fewer")
        return _ascending(numbers)

    def _numbers(self, value: object) -> Iterator[float]:
        is_list = isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)
        for item in value if is_list and isinstance(value, Iterable) else [value]:
            for number in parse_list(item, self.each.unit) if isinstance(item, str) else [item]:
                yield self.each.read(number)


class Samples(NumberList):
    """Equally likely values of a gain in dB, in ascending order. Repeats are kept."""

    @property
    def span(self) -> str:
        return f"up to {MAX_SAMPLES} values, {self.each.span}"

    def read(self, value: object) -> tuple[float, ...]:
        samples = _ascending(islice(self._numbers(value), MAX_SAMPLES + 1))
        if len(samples) > MAX_SAMPLES:
            raise InputError(
                f"there are more than {MAX_SAMPLES} values; let `d2d fit` condense the log"
            )
        mean_db = 10 * math.log10(fmean(10 ** (sample / 10) for sample in samples))
        if abs(mean_db) > _MAX_MEAN_DB:
            raise InputError(
                f"the mean is {mean_db:.0f} dB, but these are gains relative to the path's mean, "
                "which lie around 0 dB; `d2d fit` makes them from powers in dBm"
            )
        return samples


def _ascending(numbers: Iterable[float]) -> tuple[float, ...]:
    if ordered := tuple(sorted(numbers)):
        return ordered
    raise InputError("the list is empty; give at least one value, or leave the key out")


@dataclass(frozen=True)
class Choice:
    """One of a few words, in any letter case."""

    words: tuple[str, ...]

    @property
    def span(self) -> str:
        return " or ".join(f'"{word}"' for word in self.words)

    def read(self, value: object) -> str:
        word = plain(str(value)).strip().lower()
        if word not in self.words:
            raise InputError(f"{shorten(value)} is not a choice; write {self.span}")
        return word


Kind = Number | NumberList | Choice
