# mypy: ignore-errors
"""`time` on the air's clock. Its ticks have 30 bits, as a microcontroller's have."""

import air_client
from utime import gmtime, localtime, mktime, time, time_ns  # noqa: F401 (the calendar is the PC's)

_MASK = (1 << 30) - 1
_HALF = 1 << 29
_CALL_US = 3  # The virtual time that each call takes.
# The µs ticks wrap one second after each reset, so that every run crosses the wrap.
_ZERO_US = air_client.booted_at + 1_000_000


def ticks_us() -> int:
    air_client.spend(_CALL_US)
    return air_client.read_clock() - _ZERO_US & _MASK


ticks_cpu = ticks_us


def ticks_ms() -> int:
    air_client.spend(_CALL_US)
    return (air_client.read_clock() - air_client.booted_at) // 1000 & _MASK


def ticks_add(ticks: int, delta: int) -> int:
    if not -_HALF < delta < _HALF:
        raise OverflowError("ticks interval overflow")
    return ticks + delta & _MASK


def ticks_diff(later: int, earlier: int) -> int:
    difference = (later - earlier + _HALF & _MASK) - _HALF
    now = air_client.now - _ZERO_US & _MASK
    ahead_us = difference if earlier == now else -difference if later == now else 0
    if ahead_us > 0:
        air_client.note_deadline(air_client.now + ahead_us)
    return difference


def sleep_us(us: int) -> None:
    air_client.spend(_CALL_US + max(us, 0))


def sleep_ms(ms: int) -> None:
    sleep_us(1000 * ms)


def sleep(seconds: float) -> None:
    sleep_us(int(1_000_000 * seconds))
