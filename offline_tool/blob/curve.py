"""The **lift**: what the rule adds to P_A for self-interference, in steps of 1/200 dB.

It is 10·log10(1 + self-interference / noise), rounded up.
"""

from firmware.rule import lift

__all__ = ["lift"]
