"""MicroPython's own functions, with stand-ins that let the firmware run on CPython too."""

__all__ = ["TYPE_CHECKING", "const", "heap_lock", "heap_unlock", "mem_free"]

TYPE_CHECKING = False

try:
    from gc import mem_free

    from micropython import const, heap_lock, heap_unlock
except ImportError:
    # CPython has no heap to lock or measure, and no constants to fold: int() stands in for all.
    const = heap_lock = heap_unlock = mem_free = int  # type: ignore[assignment]
