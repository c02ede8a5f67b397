"""Checks on the arguments of the library's functions. Each refusal names the argument."""

import math
from contextlib import suppress
from numbers import Integral, Real
from os import PathLike
from types import UnionType

from offline_tool.errors import InputError
from offline_tool.files.numbers import shorten


def require_type(name: str, value: object, kind: type | UnionType, wanted: str) -> None:
    """`wanted` says in words what the argument must be, and where to get one."""
    if not isinstance(value, kind):
        raise InputError(f"{name} must be {wanted}, not {type(value).__name__}")


def require_function(name: str, value: object) -> None:
    if not callable(value):
        raise InputError(f"{name} must be a function, not {type(value).__name__}")


def require_path(name: str, value: object) -> None:
    if not isinstance(value, str | PathLike) or "\0" in str(value):
        raise InputError(f"{name} must be a file's name, not {shorten(value)}")


def require_finite(name: str, value: object, unit: str) -> None:
    with suppress(OverflowError):  # An integer can be too large for a float.
        if isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value):
            return
    raise InputError(f"{name} must be a finite number in {unit}, not {shorten(value)}")


def require_count(name: str, value: object, least: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number from {least} up, not {shorten(value)}")
