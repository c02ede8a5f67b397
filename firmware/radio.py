"""What the slot loop asks of the hardware. Subclass `Radio` for yours: see docs/node.md.

Gains and powers are in steps of 1/200 dB, rates in 1e-5 bit/s/Hz. The methods that run in every
slot should neither allocate nor block. Construct a radio with both transmitters off.
"""

from firmware.units import NO_GAIN


class Radio:
    def can_send(self, power: int) -> bool:
        """Whether Alice can be set to exactly this power. OFF asks for any power at all."""
        return True

    def can_jam(self, power: int) -> bool:
        return True

    def gamma_ab(self) -> int:
        """The link's gain now, rounded down; NO_GAIN if it is saturated or missing."""
        return NO_GAIN

    def gamma_bb(self) -> int:
        """The self-interference gain now, rounded up; NO_GAIN if it is saturated or missing."""
        return NO_GAIN

    def jam(self, power: int, level: int) -> None:
        """Set Bob's power, then turn him on. `level` is its index in `bob_levels_dbm`."""
        raise NotImplementedError

    def send(self, power: int, level: int, code_rate: int, secrecy_rate: int) -> None:
        """Set Alice's power and the modem's rates, then turn her on."""
        raise NotImplementedError

    def off(self) -> None:
        """Turn Alice off, and then Bob."""
        raise NotImplementedError
