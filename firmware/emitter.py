"""Marks the functions that the link waits for between one slot's data and the next."""

from firmware.compat import TYPE_CHECKING

if TYPE_CHECKING:
    from typing import TypeVar

    Function = TypeVar("Function")


def native(function: "Function") -> "Function":
    """Does nothing here. `d2d flash` makes it MicroPython's own where the board allows.

    The real decorator is a syntax error on a port without that emitter. Machine code is a fifth
    faster, but it has no line numbers and is several times as large.
    """
    return function
