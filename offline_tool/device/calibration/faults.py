"""Tell wiring faults apart, by what the detectors hear for each latch and enable pin."""

from dataclasses import dataclass, field

from offline_tool.device.calibration.meter import Meter, Reading
from offline_tool.device.calibration.setup import DETECTORS, LAST_CODE, Setup

_CHANGE_MV = 30
"""Two readings further apart than this differ: 0.75 dB at 40 mV/dB, and 2.7 dB at 11."""
_REPEATS = 4
"""Of a reading that must be steady."""
_OTHER = {"alice": "bob", "bob": "alice"}


@dataclass
class Diagnosis:
    idle: Reading
    """With both transmitters off."""
    faults: list[str] = field(default_factory=list)
    """Each in a sentence, with what to check."""
    usable: list[str] = field(default_factory=list)
    """The detectors that can be calibrated in spite of those faults."""


def diagnose(meter: Meter, setup: Setup) -> Diagnosis:
    """Key each sender with each latch. It stops at once at a transmitter that stays on."""
    high, reference = setup.code_safe_for_both, setup.senders[0]
    idle = meter(reference, LAST_CODE, None)
    if any(_moved(meter(reference, LAST_CODE, None), idle) for _ in range(_REPEATS)):
        return Diagnosis(idle, [_unsteady("with both transmitters off")])

    faults: dict[str, str] = {}
    responsive: set[str] = set()
    for sender in setup.senders:
        name, pins = sender.title(), getattr(setup.wiring, sender)
        unkeyed, loud = meter(sender, high, None), meter(sender, high, sender)
        # An amplifier that is off may leak a little, but not all that it sends when it is on.
        if _moved(unkeyed, idle) and not _moved(unkeyed, loud):
            stuck = (
                f"{name}'s enable pin ({pins.enable}) is stuck on: that transmitter is STILL "
                "SENDING, at its lowest power, so switch its supply off"
            )
            return Diagnosis(idle, [stuck])
        if any(_moved(meter(sender, high, sender), loud) for _ in range(_REPEATS)):
            return Diagnosis(idle, [_unsteady(f"while {name} sends")])
        quiet, crossed = meter(sender, LAST_CODE, sender), meter(_OTHER[sender], high, sender)
        heard_by = _moved(loud, idle) | _moved(crossed, idle)
        responsive |= heard_by
        if _moved(crossed, quiet):
            faults[sender] = _crossed(setup, is_shorted=bool(_moved(loud, quiet)))
        elif not heard_by:
            faults[sender] = _unheard(sender, pins.enable, is_reference=sender == reference)
        elif not _moved(loud, quiet):
            faults[sender] = (
                f"{name}'s power does not follow the attenuator: check its latch pin "
                f"({pins.latch}), the SPI lines and its P/S pin, or add loss if the detectors "
                "are saturated"
            )

    found = list(dict.fromkeys(faults.values()))
    if not responsive:
        return Diagnosis(idle, [*found, "or both detectors are dead: neither heard anything"])
    if reference in faults:
        return Diagnosis(idle, found)
    found += [
        f"the {name} detector is dead: pin {getattr(setup.wiring, name).pin} stays at "
        f"{idle[name]:.0f} mV whatever is sent; check its supply and its wires, or use less loss "
        "if its range lies higher"
        for name in DETECTORS
        if name not in responsive
    ]
    return Diagnosis(idle, found, [name for name in DETECTORS if name in responsive])


def _moved(reading: Reading, other: Reading) -> set[str]:
    """The detectors on which two readings differ."""
    return {name for name in DETECTORS if abs(reading[name] - other[name]) > _CHANGE_MV}


def _unsteady(when: str) -> str:
    return (
        f"the readings are not steady {when}: calibrate over cables, which do not fade, "
        "and with every other transmitter off"
    )


def _crossed(setup: Setup, is_shorted: bool) -> str:
    alice, bob = setup.wiring.alice, setup.wiring.bob
    assert alice
    assert bob
    latches = f"the latch pins ({alice.latch} and {bob.latch})"
    if is_shorted:
        return f"{latches} are shorted: one attenuator follows both"
    return (
        f"{latches} are swapped: an attenuator follows the other's pin; swapped enable pins "
        f"({alice.enable} and {bob.enable}) would look the same"
    )


def _unheard(sender: str, enable: int | str, is_reference: bool) -> str:
    other_cause = (
        "or the loss is too high"
        if is_reference
        else "or his leak is below the noise, so detune the canceller to prove that he can jam"
    )
    return (
        f"{sender.title()} is not heard: the enable pin ({enable}) is stuck off, "
        f"the amplifier is dead, {other_cause}"
    )
