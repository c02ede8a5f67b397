"""Checks on the arguments of the library's functions. Each refusal names the argument."""

import math
from numbers import Integral, Real
from types import UnionType

from offline_tool.errors import InputError
from offline_tool.files.numbers import shorten


def require_type(name: str, value: object, kind: type | UnionType, wanted: str) -> None:
    """`wanted` says in words what the argument must be, and where to get one."""
    if not isinstance(value, kind):
        raise InputError(f"{name} must be {wanted}, not {type(value).__name__}")


def require_finite(name: str, value: object, unit: str) -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number in {unit}, not {shorten(value)}")


def require_count(name: str, value: object, least: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number from {least} up, not {shorten(value)}")
