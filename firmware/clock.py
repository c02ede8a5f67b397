"""Microsecond ticks. They wrap, so they are compared through `ticks_diff` alone."""

__all__ = ["ticks_add", "ticks_diff", "ticks_us"]

try:
    from time import ticks_add, ticks_diff, ticks_us
except ImportError:  # CPython, whose integers never wrap.
    from operator import add as ticks_add  # type: ignore
    from operator import sub as ticks_diff  # type: ignore
    from time import monotonic_ns  # type: ignore[attr-defined]

    def ticks_us() -> int:  # type: ignore[misc]
        return int(monotonic_ns() // 1000)
