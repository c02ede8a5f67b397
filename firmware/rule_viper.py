"""The rule of `firmware.rule`, bit for bit, compiled to machine code by viper.

Viper checks no pointer, so it never reads a blob's own bytes. `prepare` copies a checked table
into an array, where each list ends with a sentinel that stops the search. The import fails on a
board without viper: use `firmware.engine`, which then falls back to bytecode.
"""

from array import array

import micropython
from micropython import const

from firmware.compat import TYPE_CHECKING
from firmware.rule import CURVE, CURVE_ROUNDING, FALL, walk

if TYPE_CHECKING:
    from builtins import ptr32

    from firmware.table import Table

NAME = "viper"

# Here a plan is an array of 32-bit words, which `rule_thumb` reads too:
#   words 0, 1   where Alice's first and last levels are, or zeros if she has none
#   from _CURVE  for each point of the curve, its value << 8 | its fall
#   from _BANDS  for each band its edge, where its entries start, and its knee
#   then         for each entry μ_A and its base, with two zeros after each band's last
#   then         Alice's levels
_CURVE = const(2)
_BANDS = const(48)
_BAND_WORDS = const(3)
_ENTRY_WORDS = const(2)
_BIAS = const(0x8000)  # Viper may read a word as unsigned, so this is added to every gain.
_NO_KNEE = const(0x100000)  # An HD band's knee is so far above any γ_BB that it adds nothing.

# Viper folds only a module's own constants, so these repeat `units` and `rule`.
_SILENT = const(-1)
_DB_MIN = const(-32768)
_DB_MAX = const(32767)
_POWER_MASK = const(0xFFFFF)
_POWER_BIAS = const(0x80000)
_CURVE_END = const(5888)


def prepare(table: "Table") -> "array[int]":
    """The plan of a `Table`, for `decide`."""
    bands = []
    entries: list[int] = []
    last_edge = None
    for edge, knee, mu_a, base in walk(table.chain):
        if edge != last_edge:
            if entries:
                entries += [0, 0]
            bands.append((edge, len(entries), _NO_KNEE if knee is None else knee + _BIAS))
            last_edge = edge
        entries += [mu_a + _BIAS, base + _BIAS + (0 if knee is None else CURVE_ROUNDING)]
    bands.append((_DB_MAX, len(entries), _NO_KNEE))  # Above the last edge, every slot is silent.
    entries += [0, 0]

    plan = [0, 0] + [CURVE[i] << 8 | FALL[i] for i in range(_BANDS - _CURVE)]
    for edge, start, knee in bands:
        plan += [edge + _BIAS, _BANDS + _BAND_WORDS * len(bands) + start, knee]
    plan += entries
    if table.levels:
        plan[0] = len(plan)
        plan += [level + _POWER_BIAS for level in table.levels]
        plan[1] = len(plan) - 1
    return array("i", plan)


@micropython.viper
def decide(plan: ptr32, gamma_ab: int, gamma_bb: int) -> int:
    """As `rule.decide`. Each gain is taken as a machine word, so keep it within ±2³⁰."""
    if gamma_ab < _DB_MIN:
        return _SILENT
    if gamma_ab > _DB_MAX:
        gamma_ab = _DB_MAX
    if gamma_bb > _DB_MAX:
        gamma_bb = _DB_MAX
    if gamma_bb < 2 * _DB_MIN:  # This is far below every knee, so it changes no decision.
        gamma_bb = 2 * _DB_MIN
    gamma_ab += _BIAS
    gamma_bb += _BIAS

    at = _BANDS
    while gamma_bb > plan[at]:
        at += _BAND_WORDS
    z = plan[at + 2] - gamma_bb
    at = plan[at + 1]
    while gamma_ab < plan[at]:
        at += _ENTRY_WORDS
    decision = plan[at + 1] - gamma_ab
    if decision <= 0:  # The search ended at the sentinel.
        return _SILENT

    # Add `rule.lift`. Here z is knee − γ_BB, and the curve has a point every 2⁷ steps.
    if z < 0:
        z = 0 - z
        decision += z
    if z < _CURVE_END:
        at = plan[_CURVE + (z >> 7)]
        decision += (at >> 8) - ((z & 127) * (at & 255) >> 7)

    # Replace the power by the index of the first level that reaches it.
    low = plan[0]
    if low:
        power = decision & _POWER_MASK
        high = plan[1]
        while low < high:
            at = (low + high) >> 1
            if plan[at] < power:
                low = at + 1
            else:
                high = at
        decision += low - plan[0] - power
    return decision
