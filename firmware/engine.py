"""The rule on the fastest path that this board has. Every path gives the same decisions.

`NAME` is the path of `decide`: "viper" or "bytecode". `BUFFER_NAME` is the path of `decide_many`:
"thumb" on a Cortex-M, and otherwise the same as `NAME`.
"""

import sys

from firmware.compat import TYPE_CHECKING, const

if TYPE_CHECKING:
    from array import array
    from typing import Any

__all__ = ["BUFFER_NAME", "NAME", "call_for_each", "decide", "decide_many", "prepare"]

# A board without an emitter fails to compile the module, with an error that varies by port.
try:
    from firmware.rule_viper import NAME, decide, prepare
except Exception:
    from firmware.rule import NAME, decide, prepare  # type: ignore[assignment]

# Bits 10 to 13 of `_mpy` give the CPU. The Cortex-M family runs from armv6m to armv7emdp.
_ARMV6M = const(4)
_ARMV7EMDP = const(8)
_IS_CORTEX_M = _ARMV6M <= getattr(sys.implementation, "_mpy", 0) >> 10 & 15 <= _ARMV7EMDP

BUFFER_NAME = "thumb" if _IS_CORTEX_M and NAME == "viper" else NAME
_decide_buffer: "Any" = None


def call_for_each(plan: "Any", gains: "array[int]", decisions: "array[int]", count: int) -> None:
    """Decide the first `count` slots of a buffer with one call of `decide` for each."""
    for slot in range(count):
        decisions[slot] = decide(plan, gains[2 * slot], gains[2 * slot + 1])


def decide_many(plan: "Any", gains: "array[int]", decisions: "array[int]") -> None:
    """Fill `decisions`, an array("i"), from `gains`, an array("h") of γ_AB, γ_BB, γ_AB, ...

    On a Cortex-M the first call loads the assembly, even if the arrays are empty. Later calls
    allocate nothing.
    """
    count = len(decisions)
    if len(gains) != 2 * count:
        raise ValueError("give two gains for each decision")
    if BUFFER_NAME == "thumb" and not _decide_buffer:
        _load_assembly()
    if count:
        (_decide_buffer or call_for_each)(plan, gains, decisions, count)


def _load_assembly() -> None:
    global BUFFER_NAME, _decide_buffer
    try:
        from firmware.rule_thumb import decide_buffer

        _decide_buffer = decide_buffer
    except MemoryError:
        pass  # The heap is locked or full, so the next call will try again.
    except Exception:
        BUFFER_NAME = NAME  # This image was built without the assembler, or without the module.
