"""Algorithm 2 in integers: from two gains to a decision, with no float and no allocation.

    table = Table(blob)
    plan = prepare(table)
    decision = decide(plan, gamma_ab, gamma_bb)

This is the reference. `engine` offers the same three names, on the fastest path that a board has.
"""

from firmware.compat import TYPE_CHECKING, const
from firmware.units import POWER_BIAS, POWER_MASK, SILENT

if TYPE_CHECKING:
    from typing import Any

    from firmware.table import Table

NAME = "bytecode"

# A plan is a chain of bands by rising edge, each with a chain of entries by falling μ_A. Chains
# of tuples are the quickest thing that bytecode can walk. One more variable in `decide`, or an
# iterator, would make its frame too large for the C stack, and each call half as slow again.
#   band  = (edge, next band, first entry, quiet, knee, Alice's levels)
#   entry = (mu_a, next entry, base)
# `base` is the decision at γ_AB = 0 dB, where γ_BB is at most `quiet` and so lifts nothing.
_EDGE = const(0)
_NEXT = const(1)
_ENTRIES = const(2)
_QUIET = const(3)
_KNEE = const(4)
_LEVELS = const(5)
_DB_MAX = const(32767)

# Self-interference lifts the noise by 10·log10(1 + 10^(z/10)), with z = γ_BB − knee. That is
# max(z, 0) plus this curve at |z|, given every 128 steps and rounded down. The curve is convex,
# so its chords lie above it, and the one step that an FD `base` includes covers the rounding.
# fmt: off
CURVE = (
    602, 540, 483, 431, 383, 339, 300, 264, 232, 204, 179, 156, 136, 119, 103, 90,
    78, 68, 59, 51, 44, 38, 33, 28, 24, 21, 18, 16, 13, 12, 10, 8,
    7, 6, 5, 4, 4, 3, 3, 2, 2, 2, 1, 1, 1, 1, 0, 0,
)
# fmt: on
FALL = bytes(CURVE[i] - CURVE[i + 1] for i in range(47))
CURVE_END = const(5888)


def prepare(table: "Table") -> "Any":
    return table.chain


def decide(band: "Any", gamma_ab: int, gamma_bb: int) -> int:
    """The decision for one slot. Give γ_AB rounded down and γ_BB rounded up, in steps."""
    while gamma_bb > band[_EDGE]:
        band = band[_NEXT]
        if not band:
            return SILENT
    mu_a, entry, decision = band[_ENTRIES]
    while gamma_ab < mu_a:
        if not entry:
            return SILENT
        mu_a, entry, decision = entry
    if gamma_ab > _DB_MAX:
        gamma_ab = _DB_MAX
    decision -= gamma_ab
    if gamma_bb > band[_QUIET]:
        z = band[_KNEE] - gamma_bb
        if z < 0:
            decision -= z
            z = -z if z > -CURVE_END else CURVE_END
        decision = CURVE[z >> 7] + decision - (FALL[z >> 7] * (z & 127) >> 7)
    if band[_LEVELS]:
        return _raise_to_level(band[_LEVELS], decision)
    return decision  # type: ignore[no-any-return]


def _raise_to_level(levels: "tuple[int, ...]", decision: int) -> int:
    """Replace the power in `decision` by the index of the first level that reaches it."""
    power = (decision & POWER_MASK) - POWER_BIAS
    low = 0
    high = len(levels) - 1  # `Table` has checked that the top level is enough.
    while low < high:
        middle = (low + high) >> 1
        if levels[middle] < power:
            low = middle + 1
        else:
            high = middle
    return decision & ~POWER_MASK | low
