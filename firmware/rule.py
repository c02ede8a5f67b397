"""Algorithm 2 in integers: from two gains to a decision, with no float and no allocation.

    table = Table(blob)
    plan = prepare(table)
    decision = decide(plan, gamma_ab, gamma_bb)

This is the reference. `engine` offers the same names, on the fastest path that a board has.

A plan is a checked table in the form that `decide` searches. Only this module knows its layout:
other modules build one with the `make_` functions, and read one with `walk`.
"""

from firmware.compat import TYPE_CHECKING, const
from firmware.units import DB_MAX, ENTRY_SHIFT, POWER_BIAS, POWER_MASK, SILENT

if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    # μ_A, and the decision at γ_AB = 0 dB before self-interference is added.
    Entry = tuple[int, int]
    # The highest γ_BB, the knee (None in HD), and the entries by falling μ_A.
    Band = tuple[int, int | None, tuple[Entry, ...]]
    # The bands by rising edge, and Alice's levels.
    Plan = tuple[tuple[Band, ...], tuple[int, ...]]

NAME = "bytecode"

# The knee is the γ_BB at which self-interference equals the noise. With z = γ_BB − knee, the two
# together are 10·log10(1 + 10^(z/10)) above the noise. That is max(z, 0) plus this curve at |z|,
# which is given every 128 steps and rounded down. FALL is the drop from each point to the next.
# fmt: off
CURVE = (
    602, 540, 483, 431, 383, 339, 300, 264, 232, 204, 179, 156, 136, 119, 103, 90,
    78, 68, 59, 51, 44, 38, 33, 28, 24, 21, 18, 16, 13, 12, 10, 8,
    7, 6, 5, 4, 4, 3, 3, 2, 2, 2, 1, 1, 1, 1, 0, 0,
)
# fmt: on
FALL = bytes(CURVE[i] - CURVE[i + 1] for i in range(len(CURVE) - 1))
CURVE_END = const(5888)  # From this |z| on, the curve is less than one step.
# The curve is convex, so its chords lie above it, and one step covers its rounded points.
CURVE_ROUNDING = const(1)
_CURVE_SPACING = const(128)


def lift(z: int) -> int:
    """How far self-interference raises the noise, where z is γ_BB − knee. Both are in steps.

    The result is never below the true value, and never falls as z rises.
    """
    distance = min(abs(z), CURVE_END)
    point = distance // _CURVE_SPACING
    fall = (CURVE[point] - CURVE[point + 1]) * (distance % _CURVE_SPACING) // _CURVE_SPACING
    return max(z, 0) + CURVE[point] - fall + CURVE_ROUNDING


def make_entry(index: int, mu_a: int, offset: int) -> "Entry":
    """The table's entry number `index`, counted through all bands."""
    return mu_a, (index << ENTRY_SHIFT) + POWER_BIAS + offset


def make_band(edge: int, knee: "int | None", entries: "list[Entry]") -> "Band":
    """A band that reaches up to γ_BB = `edge`. Its `knee` is None if Bob does not jam."""
    return edge, knee, tuple(entries)


def make_plan(bands: "list[Band]", levels: "tuple[int, ...]") -> "Plan":
    """The top one of Alice's `levels`, if she has any, must be enough for every entry."""
    return tuple(bands), levels


def walk(plan: "Plan") -> "Iterator[tuple[int, int | None, int, int]]":
    """Yield (edge, knee, μ_A, base) for each entry, in the table's order.

    The entry's decision is base − γ_AB, plus lift(γ_BB − knee) unless the knee is None.
    """
    for edge, knee, entries in plan[0]:
        for mu_a, base in entries:
            yield edge, knee, mu_a, base


def prepare(table: "Any") -> "Any":
    """The plan of a `Table`, for `decide`."""
    return table.chain


def decide(band: "Plan", gamma_ab: int, gamma_bb: int) -> int:
    """The decision for one slot, which `decision.Legend` reads, or SILENT.

    `band` is the whole plan. Give γ_AB rounded down and γ_BB rounded up, in steps.
    """
    bands, levels = band
    gamma_ab = min(gamma_ab, DB_MAX)
    gamma_bb = min(gamma_bb, DB_MAX)
    for edge, knee, entries in bands:
        if gamma_bb <= edge:
            for mu_a, base in entries:
                if gamma_ab >= mu_a:
                    decision = base - gamma_ab
                    if knee is not None:
                        decision += lift(gamma_bb - knee)
                    return _raise_to_level(levels, decision) if levels else decision
            break
    return SILENT


def _raise_to_level(levels: "tuple[int, ...]", decision: int) -> int:
    """Replace the power in `decision` by the index of the first level that reaches it."""
    power = (decision & POWER_MASK) - POWER_BIAS
    low = 0
    high = len(levels) - 1
    while low < high:
        middle = (low + high) >> 1
        if levels[middle] < power:
            low = middle + 1
        else:
            high = middle
    return decision & ~POWER_MASK | low
