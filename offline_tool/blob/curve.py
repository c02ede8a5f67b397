"""What the firmware's rule adds to P_A for self-interference."""

from firmware.rule import CURVE_END, decide
from firmware.units import DB_MAX

_ONE_ENTRY = (0, None, 1)  # μ_A of 0 dB; a base of the one step that every FD entry includes.


def lift(z: int) -> int:
    """A non-decreasing upper bound of 10·log10(1 + 10^(z/10)), in steps, by the rule itself."""
    return decide((max(z, DB_MAX), None, _ONE_ENTRY, -CURVE_END, 0, ()), 0, z)
