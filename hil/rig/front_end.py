"""What is wired to the emulated Pico's pins: two detectors, and two attenuators with amplifiers."""

_ADC_TOP = 4095
_FIRST_ADC_PIN = 26


class FrontEnd:
    """Follows the PE4312's datasheet, and not our driver. Its hooks run in the emulator's thread.

    `events` gets ("measure", γ_AB dB, γ_BB dB), and (name, dBm or None) as an enable pin changes.
    """

    def __init__(self, chip, wiring):
        self.events = []
        self.counts = iter(())
        """The next slots' pairs of ADC readings. When they run out, the detectors give 0 V."""
        self._chip, self._wiring = chip, wiring
        self._shifted = 0
        self._latched = {}
        self._pair = (0, 0)
        self._removers = [self._watch(name) for name in ("alice", "bob")]
        self._hooks = chip.adc.on_adc_read, chip.spi[wiring.spi.id].on_transmit
        chip.adc.on_adc_read = self._convert
        chip.spi[wiring.spi.id].on_transmit = self._shift

    def close(self):
        self._chip.adc.on_adc_read, self._chip.spi[self._wiring.spi.id].on_transmit = self._hooks
        for removers in self._removers:
            for remove in removers:
                remove()

    def count_for(self, gain_db):
        detector = self._wiring.gamma_ab
        mv = (gain_db - detector.intercept_db) * detector.mv_per_db
        return round(mv / self._wiring.adc_mv * _ADC_TOP)

    def gain_for(self, count):
        detector = self._wiring.gamma_ab
        return detector.intercept_db + count * self._wiring.adc_mv / _ADC_TOP / detector.mv_per_db

    def is_high(self, pin):
        return self._chip.gpio[pin].value.name == "HIGH"

    def _convert(self, channel):
        is_link = channel == self._wiring.gamma_ab.pin - _FIRST_ADC_PIN
        if is_link:
            self._pair = next(self.counts, (0, 0))
            self.events.append(("measure", *map(self.gain_for, self._pair)))
        self._chip.adc.channel_values[channel] = self._pair[not is_link]
        self._hooks[0](channel)

    def _shift(self, byte):
        latches = (self._wiring.alice.latch, self._wiring.bob.latch)
        if any(map(self.is_high, latches)):
            self.events.append(("shifted with LE high",))
        self._shifted = byte & 0x3F
        self._hooks[1](byte)

    def _watch(self, name):
        part = getattr(self._wiring, name)

        def on_latch(state, before):
            if state.name == "HIGH":
                self._latched[name] = part.full_dbm - self._shifted / 2
                if self.is_high(part.enable):
                    self.events.append(("power changed while on",))

        def on_enable(state, before):
            if "HIGH" in (state.name, before.name):
                self.events.append((name, self._latched[name] if state.name == "HIGH" else None))

        gpio = self._chip.gpio
        return gpio[part.latch].add_listener(on_latch), gpio[part.enable].add_listener(on_enable)
