"""The emulated hardware's true values. A board's profile may differ, as on a real bench."""

from dataclasses import dataclass, replace

ALICE, BOB = "alice", "bob"
LINK, LEAK = "gamma_ab", "gamma_bb"

ADC_TOP = 4095
PE4312_MASK = 0x3F
_PE4312_STEP_DB = 0.5


@dataclass(frozen=True)
class Amplifier:
    """It gives `full_dbm` through a PE4312 attenuator at 0 dB, while its `enable` pin is high."""

    enable: int
    latch: int
    full_dbm: float = 10
    stuck: bool | None = None
    """A fault: True if it is always on, and False if it never is."""

    @property
    def levels_dbm(self) -> list[float]:
        return [self.output_dbm(word, set()) for word in range(PE4312_MASK + 1)]

    def output_dbm(self, word: int, high_pins: set[int]) -> float:
        """Its power with `word` in the latch. Override this for one that pins control."""
        return self.full_dbm - word * _PE4312_STEP_DB


@dataclass(frozen=True)
class Detector:
    """A logarithmic detector: the power at Bob's receiver is `intercept_dbm` + mV / `mv_per_db`."""

    pin: int
    mv_per_db: float
    intercept_dbm: float
    min_mv: float = 40
    max_mv: float = 3200
    """Its output clips at these two."""
    stuck_mv: float | None = None
    """A fault: what it gives whatever it hears. A dead one gives 0."""

    def output_mv(self, dbm: float) -> float:
        if self.stuck_mv is not None:
            return self.stuck_mv
        return min(max((dbm - self.intercept_dbm) * self.mv_per_db, self.min_mv), self.max_mv)


@dataclass(frozen=True)
class Parts:
    """The whole front end. The defaults are the parts that `boards/link` describes.

    To plant a fault: `Parts().changed("gamma_ab", stuck_mv=0)`, `.changed("bob", stuck=True)` or
    `.with_swapped_latches()`.
    """

    alice: Amplifier = Amplifier(enable=14, latch=17)
    bob: Amplifier = Amplifier(enable=15, latch=20)
    gamma_ab: Detector = Detector(pin=26, mv_per_db=21, intercept_dbm=-134)
    gamma_bb: Detector = Detector(pin=27, mv_per_db=-20.5, intercept_dbm=19)
    modem_latch: int | None = 21
    """The pin on which the modem takes its two rates, or None if there is no modem."""
    adc_mv: float = 3300
    spi: int = 0
    uart: int = 1
    """The buses' numbers on a Pico. The unix port has one bus of each kind."""

    def changed(self, part: str, **values: float | None) -> "Parts":
        """A copy in which `part` (alice, bob, gamma_ab or gamma_bb) has other values."""
        return replace(self, **{part: replace(getattr(self, part), **values)})

    def with_swapped_latches(self) -> "Parts":
        """A copy in which each attenuator is wired to the other's latch pin."""
        return self.changed(ALICE, latch=self.bob.latch).changed(BOB, latch=self.alice.latch)

    def count(self, mv: float) -> int:
        """The 12-bit ADC's reading of a voltage."""
        return min(max(round(mv / self.adc_mv * ADC_TOP), 0), ADC_TOP)
