"""`d2d demo`"""

import math
import time
from contextlib import ExitStack, closing
from typing import TYPE_CHECKING

from offline_tool import emulators
from offline_tool.cli.air_report import describe_air
from offline_tool.cli.check import check_node
from offline_tool.cli.console import progress, warn
from offline_tool.cli.emulate import available
from offline_tool.cli.flash import describe
from offline_tool.errors import CheckError

if TYPE_CHECKING:
    from offline_tool.blob.reader import Blob
    from offline_tool.emulators.air import Report
    from offline_tool.emulators.air.unix_link import UnixLink
    from offline_tool.optimiser import Design

# What examples/pe4312.toml adds to the paper's scenario. An installed package has no examples.
_PE4312_RADIO = {
    "alice_levels_dbm": "-21.5..10 by 0.5",
    "bob_levels_dbm": "-21.5..10 by 0.5",
    "gain_error_db": 1,
    "bands": 4,
    "rates": 4,
}
_SLOTS = 3000
"""This many slots give the mean throughput to about 0.5 %. More would take longer."""
_RUN_LIMIT_S = 20
"""A slow PC runs fewer slots, so that the whole demo still ends within a minute."""
_STEP_SLOTS = 100  # The progress bar moves after each step of this many slots.
_STEP_LIMIT_S = 30  # A link that needs longer for one step has stopped.

# The four slots that a single node is given to decide.
_GAMMA_AB_DB = (0.0, -8.0, 0.0, -12.0)
_GAMMA_BB_DB = (0.0, 3.0, 8.0, 0.0)


def demo() -> None:
    """Design a link, run it on two emulated nodes, and check it."""
    if emulators.has_unix_port():
        _run_two_nodes()
    else:
        warn(f"this demo runs one node and no radio channel, because {emulators.NO_LINK}")
        _run_one_node()
    print("\nAll three promises hold. For a link of your own, start with `d2d init`.")


def _run_two_nodes() -> None:
    from offline_tool.device.install.build import Duty
    from offline_tool.device.install.flash import flash
    from offline_tool.device.port import Port
    from offline_tool.device.proof.prove import DEFAULT_SLOTS
    from offline_tool.emulators.air import Air
    from offline_tool.emulators.air.unix_link import UnixLink

    print("1. Solve the paper's scenario for a radio with step attenuators (d2d solve)")
    design, blob = _solve(**_PE4312_RADIO)

    print("\n2. Start two MicroPython nodes in an emulated radio channel (d2d emulate link)")
    with ExitStack() as stack:
        link = stack.enter_context(UnixLink(Air(design.scenario), paced=True))
        alice_port, bob_port = (stack.enter_context(closing(Port(name))) for name in link.ports)
        print(f"Alice on {alice_port.name}, Bob on {bob_port.name}; no physical board takes part")

        print("\n3. Install the firmware and the blob on both (d2d flash --role)")
        for role, port in ("bob", bob_port), ("alice", alice_port):
            installed = flash(port, blob, duty=Duty(role), bar=progress)
            print(f"{role.title()}: {describe(installed)}")

        print("\n4. Prove the three promises over Alice's serial port (d2d check)")
        check_node(installed.node, DEFAULT_SLOTS)

        print("\n5. Carry slots through fading, and judge them by the pins and the true gains")
        report = _carry_slots(link)
    print(*describe_air(report, blob, design), sep="\n")
    if report.broken:
        raise CheckError("the nodes broke a promise in the air: do not use this firmware")
    if not report.data:
        raise CheckError("the nodes sent no data, so nothing is proved: reinstall d2d-node")


def _carry_slots(link: "UnixLink") -> "Report":
    """Run the link as fast as the PC can, and report on every whole slot since its start."""
    link.paced = False
    slots, deadline = link.air.slots, time.monotonic() + _RUN_LIMIT_S
    with progress("Running the link", _SLOTS) as advance:
        advance(len(slots))
        while len(slots) <= _SLOTS and time.monotonic() < deadline:
            advance(len(link.run(_STEP_SLOTS, _STEP_LIMIT_S).slots))
    return link.report(until_us=slots[min(_SLOTS, len(slots) - 1)].at_us)


def _run_one_node() -> None:
    from offline_tool.blob.replay import replay
    from offline_tool.device.channel import Channel
    from offline_tool.device.node import Node
    from offline_tool.device.port import Port
    from offline_tool.device.proof.prove import DEFAULT_SLOTS

    print("1. Solve the paper's scenario (d2d solve)")
    _, blob = _solve()

    print("\n2. Start an interpreter behind a serial port (d2d emulate unix)")
    target = available("unix")
    with emulators.launch(target) as name, closing(Port(name)) as port:
        print(f"{target} on {name}; no radio and no physical board take part")

        print("\n3. Install the blob (d2d push)")
        node = Node(Channel(port))
        node.push(blob.data)
        print(f"CPython runs the firmware already; pushed blob {blob.checksum:08x}")

        print("\n4. Let the node decide four slots (d2d replay)")
        slots = replay(blob, _GAMMA_AB_DB, _GAMMA_BB_DB, node.decide)
        rows = zip(_GAMMA_AB_DB, _GAMMA_BB_DB, slots.alice_dbm, slots.bob_dbm, strict=True)
        for ab, bb, alice, bob in rows:
            print(f"γ_AB {ab:5.1f} dB, γ_BB {bb:4.1f} dB → {_describe_slot(alice, bob)}")

        print("\n5. Prove the three promises over the port (d2d check)")
        check_node(node, DEFAULT_SLOTS)


def _solve(**changes: object) -> "tuple[Design, Blob]":
    """Solve the paper's scenario with these keys changed, and print the design."""
    from offline_tool import solve
    from offline_tool.cli.design_report import print_design
    from offline_tool.quantiser import build_blob
    from offline_tool.scenario import scenario_from_toml
    from offline_tool.scenario.template import TEMPLATE

    design = solve(scenario_from_toml(TEMPLATE).replace(**changes))
    blob = build_blob(design)
    print_design(design, blob)
    return design, blob


def _describe_slot(alice_dbm: float, bob_dbm: float) -> str:
    if math.isnan(alice_dbm):
        return "silent"
    if math.isnan(bob_dbm):
        return f"HD, Alice {alice_dbm:.3f} dBm"
    return f"FD, Alice {alice_dbm:.3f} dBm, Bob {bob_dbm:.3f} dBm"
