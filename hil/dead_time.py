"""The dead time between two slots' data, at the pins of emulated Picos: `python -m hil.dead_time`.

It needs the Pico's image in D2D_PICO_IMAGE. Times are the emulated chip's, so a busy PC changes
nothing. `hil.bench` reports these figures first.
"""

from contextlib import ExitStack, contextmanager
from dataclasses import asdict, dataclass, replace
from functools import partial
from itertools import pairwise
from statistics import fmean

from hil.rig.air import start_nodes
from host_tests.blob.samples import solved
from offline_tool.cli.console import print_json
from offline_tool.device.profiles import load_board
from offline_tool.emulators.air import Parts
from offline_tool.errors import CheckError

SLOTS = 40
PERIOD_US = 6000  # The dead time must be under half of this. A longer one only slows the run.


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


def is_data(burst, period_us):
    """With no modem, only its length tells a burst of data from a pilot."""
    return burst.sender == "alice" and burst.end_us and burst.end_us - burst.at_us > period_us / 2


def dead_time(bursts, period_us):
    """From the end of each data burst to the start of the next, unless a silent slot parts them."""
    data = [burst for burst in bursts if is_data(burst, period_us)]
    gaps = [after.at_us - before.end_us for before, after in pairwise(data)]
    gaps = [gap for gap in gaps if gap < period_us]
    if not gaps:
        raise CheckError(f"no two slots in a row sent data for half of their {period_us} µs")
    return DeadTime(fmean(gaps), max(gaps), len(gaps))


@contextmanager
def running(roles, flash=None):
    """A link of one Pico for each role. `flash` is the memory that each starts with."""
    from offline_tool.emulators.air.pico_link import PicoLink

    blob, parts = solved("pe4312"), Parts(modem_latch=None)
    make_link = partial(PicoLink, flash=flash)
    with ExitStack() as stack:
        yield start_nodes(stack, make_link, stock_pico(), roles, blob, parts, PERIOD_US).link


def measure_dead_times():
    with running(["bench"]) as link:  # An idle node leaves the PC to the one that is being flashed.
        installed = bytes(link.picos[0].mcu.flash)
    found = {}
    for name, roles in (("solo", ["solo"]), ("two_nodes", ["alice", "bob"])):
        with running(roles, installed) as link:
            link.run(3)  # By then the hosts' last requests have been served.
            found[name] = asdict(dead_time(link.run(SLOTS).bursts, PERIOD_US))
    return found


if __name__ == "__main__":
    print_json(measure_dead_times())
