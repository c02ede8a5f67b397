"""What a node costs to start. Send it to a fresh heap, with none of the firmware imported."""

import gc
import os
from time import ticks_diff, ticks_us


def start_node(blob, role, wiring):
    """The ms from the first import to the first decision, and the heap that the node then holds."""
    gc.collect()
    before, start = gc.mem_alloc(), ticks_us()
    from firmware import settings

    settings.ROLE, settings.WIRING = role, eval(wiring)
    from firmware import boot, console, loop, station

    if role in ("alice", "bob"):  # Opening a UART would hang an unpatched rp2040py.
        from firmware import wiring as hardware

        hardware.make_line = lambda: None
    node = station.Station(boot.make_slots())
    node.adopt(blob)
    whole = loop.Loop(node, console)
    node.engine.decide(node.plan, 0, 0)
    took = ticks_diff(ticks_us(), start)
    whole.station.answer(b"#1 hello")
    gc.collect()
    return took / 1000, gc.mem_alloc() - before


def bytes_in(folder):
    return sum(os.stat(folder + "/" + name)[6] for name in os.listdir(folder))
