"""The rule on the fastest path that this board has. Every path gives the same decisions."""

from firmware.compat import TYPE_CHECKING

if TYPE_CHECKING:
    from array import array
    from typing import Any

__all__ = ["BUFFER_NAME", "NAME", "call_for_each", "decide", "decide_many", "prepare"]


def call_for_each(plan: "Any", gains: "array[int]", decisions: "array[int]", count: int) -> None:
    for slot in range(count):
        decisions[slot] = decide(plan, gains[2 * slot], gains[2 * slot + 1])


# A board without an emitter fails to compile the module, with an error that varies by port.
try:
    from firmware.rule_viper import NAME, decide, prepare
except Exception:
    from firmware.rule import NAME, decide, prepare  # type: ignore[assignment]

BUFFER_NAME = NAME
_decide_buffer: "Any" = call_for_each
if NAME == "viper":
    try:
        from firmware.rule_thumb import decide_buffer

        BUFFER_NAME = "thumb"
        _decide_buffer = decide_buffer
    except Exception:
        pass


def decide_many(plan: "Any", gains: "array[int]", decisions: "array[int]") -> None:
    """Fill `decisions`, an array("i"), from `gains`, an array("h") of γ_AB, γ_BB, γ_AB, ..."""
    count = len(decisions)
    if len(gains) != 2 * count:
        raise ValueError("give two gains for each decision")
    if count:
        _decide_buffer(plan, gains, decisions, count)
