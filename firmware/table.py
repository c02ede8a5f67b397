"""The blob reader. A `Table` exists only for a blob that passed every check."""

from struct import unpack_from

from firmware.compat import TYPE_CHECKING, const
from firmware.envelope import find_table, verify
from firmware.reasons import (
    COUNTS,
    EDGE_ORDER,
    LEVEL_ORDER,
    OVER_BUDGET,
    RANGE,
    RATES,
    THRESHOLD_ORDER,
)
from firmware.refusal import require
from firmware.rule import lift, make_band, make_entry, make_plan
from firmware.units import DB_MAX, DB_MIN, OFF

if TYPE_CHECKING:
    from typing import Any

    from firmware.rule import Band

_MAX_BANDS = const(32)
_MAX_ENTRIES = const(32)  # In one band.
_MAX_LEVELS = const(256)
_MAX_SECRECY_STEP = const(256)  # With a larger step, R_S could overflow a small integer.

HEAD = "<HHHHh"  # bands, entries, levels, secrecy step, Alice's limit
HEAD_BYTES = const(10)
BAND = "<hhhBB"  # edge, knee, Bob's power, Bob's level, entries
BAND_BYTES = const(8)
ENTRY = "<hhHBH"  # μ_A, offset, R_C low and high, R_S in secrecy steps
ENTRY_BYTES = const(9)
_LEVEL_BYTES = const(2)


class Table:
    """`Table(blob)` raises `Refusal` with the first fault that it finds.

    `checksum` names the blob, `body` is its table section, `levels` are Alice's powers in steps,
    and `chain` is the plan that `rule.decide` takes.
    """

    def __init__(self, blob: bytes) -> None:
        self.checksum = verify(blob)
        self.body = body = find_table(blob)
        _check_counts(body)
        self.levels = _read_levels(body)
        bands = []
        first_entry = 0
        last_edge = DB_MIN - 1
        for index in range(unpack_from(HEAD, body)[0]):
            edge, knee, bob_power, _, count = _band_at(body, index)
            require(edge > last_edge, EDGE_ORDER, index - 1)
            if bob_power == OFF:
                knee = None
            else:  # In a band without an edge, self-interference would have no bound.
                require(edge < DB_MAX, RANGE, edge)
            bands.append(_read_band(body, self.levels, edge, knee, first_entry, count))
            first_entry += count
            last_edge = edge
        self.chain = make_plan(bands, self.levels)


def _band_at(body: bytes, index: int) -> "tuple[Any, ...]":
    return unpack_from(BAND, body, HEAD_BYTES + index * BAND_BYTES)


def _check_counts(body: bytes) -> None:
    """The counts must agree with each other and with the section's length."""
    require(len(body) >= HEAD_BYTES, COUNTS)
    bands, entries, levels, step, _ = unpack_from(HEAD, body)
    require(0 < bands <= _MAX_BANDS and levels <= _MAX_LEVELS, COUNTS)
    size = HEAD_BYTES + bands * BAND_BYTES + entries * ENTRY_BYTES + levels * _LEVEL_BYTES
    require(size == len(body), COUNTS)
    require(step <= _MAX_SECRECY_STEP, RANGE, step)
    for index in range(bands):
        count = _band_at(body, index)[-1]
        require(0 < count <= _MAX_ENTRIES, COUNTS)
        entries -= count
    require(entries == 0, COUNTS)


def _read_levels(body: bytes) -> "tuple[int, ...]":
    """Alice's levels end the section. They must rise, and stay within her limit."""
    _, _, count, _, limit = unpack_from(HEAD, body)
    levels = unpack_from("<%dh" % count, body, len(body) - count * _LEVEL_BYTES)
    below = DB_MIN
    for level in levels:
        require(below < level <= limit, LEVEL_ORDER, level)
        below = level
    return levels


def _read_band(
    body: bytes, levels: "tuple[int, ...]", edge: int, knee: "int | None", first: int, count: int
) -> "Band":
    """Check a band's `count` entries, which start at the table's entry number `first`."""
    bands, _, _, step, limit = unpack_from(HEAD, body)
    # P_A peaks where γ_AB is at μ_A and γ_BB is at the edge, so one check covers every slot.
    budget = (levels[-1] if levels else limit) - (0 if knee is None else lift(edge - knee))
    entries = []
    above = DB_MAX + 1
    for index in range(first, first + count):
        at = HEAD_BYTES + bands * BAND_BYTES + index * ENTRY_BYTES
        mu_a, offset, low, high, secrecy = unpack_from(ENTRY, body, at)
        require(mu_a > DB_MIN, RANGE, mu_a)  # Otherwise an unmeasured slot would send.
        require(mu_a < above, THRESHOLD_ORDER, index - 1)
        require(0 < secrecy * step <= high << 16 | low, RATES, index)
        require(offset - mu_a <= budget, OVER_BUDGET, index)
        entries.append(make_entry(index, mu_a, offset))
        above = mu_a
    return make_band(edge, knee, entries)
