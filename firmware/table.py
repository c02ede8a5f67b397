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
from firmware.rule import CURVE_END, decide
from firmware.units import DB_MAX, DB_MIN, ENTRY_SHIFT, OFF, POWER_BIAS, POWER_MASK

if TYPE_CHECKING:
    from typing import Any

_MAX_BANDS = const(32)
_MAX_ENTRIES = const(32)
_MAX_LEVELS = const(256)

HEAD = "<HHHHh"  # bands, entries, levels, secrecy step, Alice's limit
HEAD_BYTES = const(10)
BAND = "<hhhBB"  # edge, knee, Bob's power, Bob's level, entries
BAND_BYTES = const(8)
ENTRY = "<hhHBH"  # μ_A, offset, R_C low and high, R_S in secrecy steps
ENTRY_BYTES = const(9)

_ENDLESS = const(0x3FFFFFFF)


class Table:
    """`Table(blob)` raises `Refusal` with the first fault that it finds.

    `checksum` names the blob, `body` is its table section, `levels` are Alice's, and `chain` is
    the form that `rule.decide` walks.
    """

    def __init__(self, blob: bytes) -> None:
        self.checksum = verify(blob)
        self.body = body = find_table(blob)
        require(len(body) >= HEAD_BYTES, COUNTS)
        bands, entry, count, step, limit = unpack_from(HEAD, body)
        entries_at = HEAD_BYTES + bands * BAND_BYTES
        levels_at = entries_at + entry * ENTRY_BYTES
        require(0 < bands <= _MAX_BANDS and count <= _MAX_LEVELS, COUNTS)
        require(levels_at + 2 * count == len(body), COUNTS)
        require(step <= 256, RANGE, step)

        self.levels: tuple[int, ...] = unpack_from("<%dh" % count, body, levels_at)
        below = DB_MIN
        for level in self.levels:
            require(below < level <= limit, LEVEL_ORDER, level)
            below = level
        if count:
            limit = below

        # A chain grows at its head, so bands and entries are read from the last to the first.
        chain: Any = None
        while bands:
            bands -= 1
            edge, knee, bob, _, count = unpack_from(BAND, body, HEAD_BYTES + bands * BAND_BYTES)
            require(0 < count <= min(entry, _MAX_ENTRIES), COUNTS)
            require(not chain or edge < min(chain[0], DB_MAX), EDGE_ORDER, bands)
            jams = bob != OFF
            require(edge < DB_MAX or not jams, RANGE, edge)  # Self-interference has no bound there.
            if edge == DB_MAX:
                edge = _ENDLESS
            quiet = knee - CURVE_END if jams else _ENDLESS
            first: Any = None
            for _ in range(count):
                entry -= 1
                mu_a, offset, low, high, secrecy = unpack_from(
                    ENTRY, body, entries_at + entry * ENTRY_BYTES
                )
                require(mu_a > DB_MIN, RANGE, mu_a)  # It would let an unmeasured slot send.
                require(not first or mu_a > first[0], THRESHOLD_ORDER, entry)
                require(0 < secrecy * step <= high << 16 | low, RATES, entry)
                first = (mu_a, first, (entry << ENTRY_SHIFT) + POWER_BIAS + offset + jams)
                # P_A peaks at this corner, so no slot can take the rule past the last level.
                peak = decide((edge, None, first, quiet, knee, None), mu_a, edge)
                require((peak & POWER_MASK) - POWER_BIAS <= limit, OVER_BUDGET, entry)
            chain = (edge, chain, first, quiet, knee, self.levels)
        require(not entry, COUNTS)
        self.chain = chain
