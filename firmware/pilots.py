"""The pilots' powers, and the gains that their readings mean, in integers.

    γ_AB = (reading − noise) / (Alice's pilot · mean link gain)
    γ_BB = (reading − noise) / (Bob's pilot · ρ)

Every rounding lowers γ_AB and raises γ_BB, so that Alice never sends with too little power.
"""

from array import array
from math import log10

from firmware.compat import const
from firmware.emitter import native
from firmware.units import NO_GAIN, STEPS_PER_DB

# A reading that is x above the noise overstates the signal by −10·log10(1 − 10^(−x/10)) dB.
# `_EXCESS` holds that, rounded down: for each step of x below _FINE, where the curve is steep,
# and from there for every 16th. At _CLEAR it has fallen below one step.
_FINE = const(256)
_COARSE_SHIFT = const(4)
_COARSE_BASE = const(_FINE - (_FINE >> _COARSE_SHIFT))
_CLEAR = const(5888)
_ROUNDING = const(2)  # One step for the table's rounding, and one for single precision.


def _excess(index: int) -> int:
    x = max(index, 1) if index < _FINE else index - _COARSE_BASE << _COARSE_SHIFT
    return int(-10 * STEPS_PER_DB * log10(1 - 10 ** (-x / STEPS_PER_DB / 10)))


_EXCESS = array("h", (_excess(at) for at in range(_COARSE_BASE + (_CLEAR >> _COARSE_SHIFT) + 1)))


class Pilots:
    """The pilots of one blob. `bob_power` is OFF for a table that never jams.

    The gains may lie beyond 16 bits, which the rule accepts.
    """

    def __init__(self, means: "tuple[int, ...]", alice_power: int, bob_power: int) -> None:
        link_gain, rho, noise = means
        self.alice_power = alice_power
        self.bob_power = bob_power
        self._least_noise = noise
        self._most_noise = max(noise + _ROUNDING + 1, NO_GAIN)
        # What each pilot brings to Bob's receiver at a gain of 0 dB, moved to the safe side.
        self._link = alice_power + link_gain + _ROUNDING
        self._leak = bob_power + rho - _ROUNDING

    @native
    def gamma_ab(self, reading: int) -> int:
        """From a reading of Alice's pilot. NO_GAIN if that is NO_GAIN, or lost in the noise."""
        x = reading - self._most_noise
        if x < _CLEAR:
            if x <= 0:
                return NO_GAIN
            # The lower end of a cell has the most excess.
            reading -= _EXCESS[x if x < _FINE else _COARSE_BASE + (x >> _COARSE_SHIFT)]
        return reading - self._link

    @native
    def gamma_bb(self, reading: int) -> int:
        """From a reading of Bob's pilot, which must not be NO_GAIN."""
        x = reading - self._least_noise
        if x >= _FINE:
            if x < _CLEAR:  # The upper end of a cell has the least excess.
                reading -= _EXCESS[_COARSE_BASE + 1 + (x >> _COARSE_SHIFT)]
        elif x > 0:
            reading -= _EXCESS[x]
        else:  # No leak shows, so take the least that a reading could show.
            return self.gamma_bb(self._least_noise + 1)
        return reading - self._leak
