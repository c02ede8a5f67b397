"""Microsecond ticks. They wrap, so they are compared through `ticks_diff` alone."""

__all__ = ["sleep_us", "ticks_add", "ticks_diff", "ticks_us"]

try:
    from time import sleep_us, ticks_add, ticks_diff, ticks_us
except ImportError:  # CPython, whose integers never wrap.
    from operator import add as ticks_add  # type: ignore
    from operator import sub as ticks_diff  # type: ignore
    from time import monotonic_ns, sleep  # type: ignore[attr-defined]

    def ticks_us() -> int:  # type: ignore[misc]
        return int(monotonic_ns() // 1000)

    def sleep_us(us: int) -> None:  # type: ignore[misc]
        sleep(us / 1e6)
