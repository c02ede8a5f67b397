"""What the firmware's rule adds to P_A for self-interference."""

from firmware.rule import lift

__all__ = ["lift"]
