"""The dead time between two slots' data, at the pins of emulated Picos: `python -m hil.dead_time`.

It needs the Pico's image in D2D_PICO_IMAGE. Times are the emulated chip's, so a busy PC changes
nothing. `hil.bench` reports these figures first.
"""

from contextlib import closing
from dataclasses import asdict, dataclass, replace
from itertools import pairwise
from statistics import fmean

from host_tests.blob.samples import solved
from offline_tool.cli.console import print_json
from offline_tool.device.install.build import Duty
from offline_tool.device.install.flash import flash
from offline_tool.device.port import Port
from offline_tool.device.profiles import load_board
from offline_tool.emulators.air import Air, Parts

SLOTS = 40
PERIOD_US = 5000
LONGEST_PILOT_US = 2200  # A longer burst of Alice's is data.


@dataclass(frozen=True)
class DeadTime:
    mean_us: float
    worst_us: float
    slots: int


def stock_pico():
    """The built-in profile, which has no modem, with `settle_us = 0` and the air's detectors."""
    pico, detectors = load_board("pico"), load_board("link").profile.wiring
    changes = {"settle_us": 0, "gamma_ab": detectors.gamma_ab, "gamma_bb": detectors.gamma_bb}
    wiring = pico.profile.wiring.model_copy(update=changes)
    return replace(pico, profile=pico.profile.model_copy(update={"wiring": wiring}))


def dead_time(bursts):
    """From the end of each data burst to the start of the next, unless a silent slot parts them."""
    data = [
        burst
        for burst in bursts
        if burst.sender == "alice"
        and burst.end_us
        and burst.end_us - burst.at_us > LONGEST_PILOT_US
    ]
    gaps = [after.at_us - before.end_us for before, after in pairwise(data)]
    gaps = [gap for gap in gaps if gap < PERIOD_US]
    return DeadTime(fmean(gaps), max(gaps), len(gaps))


def measure_dead_times():
    from offline_tool.emulators.air.pico_link import PicoLink

    blob, found, installed = solved("pe4312"), {}, None
    for name, roles in (("solo", ["solo"]), ("two_nodes", ["alice", "bob"])):
        air = Air(blob.scenario, Parts(modem_latch=None), seed=1)
        with PicoLink(air, len(roles), flash=installed) as link:
            for port_name, role in zip(link.ports, roles, strict=True):
                with closing(Port(port_name)) as port:
                    flash(port, blob, stock_pico(), duty=Duty(role, PERIOD_US))
            installed = bytes(link.picos[0].mcu.flash)
            start_us = (
                air.now_us + 2 * PERIOD_US
            )  # The host's last request has been served by then.
            end_us = start_us + SLOTS * PERIOD_US
            link.wait(lambda air=air, end_us=end_us: air.now_us > end_us, f"{SLOTS} slots")
            found[name] = asdict(dead_time(link.report(start_us, end_us).bursts))
    return found


if __name__ == "__main__":
    print_json(measure_dead_times())
