"""The rule of `firmware.rule`, bit for bit, compiled to machine code by viper.

Viper checks no pointer, so it never walks a blob's own bytes. `prepare` lays a checked table out
afresh, with a last band and last entries that stop every search. The import fails on a board
without viper: use `firmware.engine`, which then falls back.
"""

from array import array

import micropython
from micropython import const

from firmware.compat import TYPE_CHECKING
from firmware.rule import CURVE, FALL

if TYPE_CHECKING:
    from builtins import ptr32

    from firmware.table import Table

NAME = "viper"

# A plan is an array of 32-bit words. Viper may read them unsigned, so decibels carry _BIAS.
#   0, 1         where Alice's levels start and end; zero if she has none
#   from _CURVE  the curve's value << 8 | its fall
#   from _BANDS  edge, where its entries start, knee
#   then         each band's entries as mu_a, base, closed by two zeros; and the levels
_CURVE = const(2)
_BANDS = const(48)
_BIAS = const(0x8000)
_NO_KNEE = const(0x100000)  # Too far above any γ_BB to lift it.

# Viper folds only a module's own constants, so these repeat `units` and `rule`.
_SILENT = const(-1)
_DB_MIN = const(-32768)
_DB_MAX = const(32767)
_POWER_MASK = const(0xFFFFF)
_POWER_BIAS = const(0x80000)
_CURVE_END = const(5888)


def prepare(table: "Table") -> "array[int]":
    bands = []
    band = table.chain
    while band:
        bands.append(band)
        band = band[1]
    bands.append((_DB_MAX, None, None, _DB_MAX, _DB_MAX, None))

    plan = [0, 0] + [CURVE[i] << 8 | FALL[i] for i in range(_BANDS - _CURVE)]
    entries: list[int] = []
    for edge, _, entry, quiet, knee, _ in bands:
        plan.append(min(edge, _DB_MAX) + _BIAS)
        plan.append(_BANDS + 3 * len(bands) + len(entries))
        plan.append(knee + _BIAS if quiet < _DB_MAX else _NO_KNEE)
        while entry:
            mu_a, entry, base = entry
            entries += [mu_a + _BIAS, base + _BIAS]
        entries += [0, 0]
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
    if gamma_bb < 2 * _DB_MIN:  # Far below every knee, where it changes nothing.
        gamma_bb = 2 * _DB_MIN
    gamma_ab += _BIAS
    gamma_bb += _BIAS

    at = _BANDS
    while gamma_bb > plan[at]:
        at += 3
    z = plan[at + 2] - gamma_bb
    at = plan[at + 1]
    while gamma_ab < plan[at]:
        at += 2
    decision = plan[at + 1] - gamma_ab
    if decision <= 0:
        return _SILENT

    if z < 0:
        z = 0 - z
        decision += z
    if z < _CURVE_END:
        at = plan[_CURVE + (z >> 7)]
        decision += (at >> 8) - ((z & 127) * (at & 255) >> 7)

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
