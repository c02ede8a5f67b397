"""`d2d demo`"""

import math
from contextlib import closing

from offline_tool.cli.check import check_node
from offline_tool.cli.console import progress
from offline_tool.cli.emulate import available
from offline_tool.cli.flash import describe

_GAMMA_AB_DB = (0.0, -8.0, 0.0, -12.0)
_GAMMA_BB_DB = (0.0, 3.0, 8.0, 0.0)


def demo() -> None:
    """Solve the paper's scenario, and flash, replay and check it on an emulated node."""
    from offline_tool import emulators, solve
    from offline_tool.blob.replay import replay
    from offline_tool.cli.design_report import print_design
    from offline_tool.device.channel import Channel
    from offline_tool.device.install.flash import flash
    from offline_tool.device.node import Node
    from offline_tool.device.port import Port
    from offline_tool.device.proof.prove import DEFAULT_SLOTS
    from offline_tool.quantiser import build_blob
    from offline_tool.scenario import scenario_from_toml
    from offline_tool.scenario.template import TEMPLATE

    print("1. Solve the paper's scenario (d2d solve)")
    design = solve(scenario_from_toml(TEMPLATE))
    blob = build_blob(design)
    print_design(design, blob)

    print("\n2. Start an interpreter behind a serial port (d2d emulate unix)")
    target = available("unix")
    with emulators.launch(target) as name, closing(Port(name)) as port:
        print(f"{target} on {name}; no radio and no physical board take part")

        print("\n3. Install the firmware and the blob (d2d flash)")
        if target == "unix":
            installed = flash(port, blob, bar=progress)
            node = installed.node
            print(describe(installed))
        else:
            node = Node(Channel(port))
            node.push(blob.data)
            print(f"CPython runs the firmware already; pushed blob {blob.checksum:08x}")

        print("\n4. Let the node decide four slots (d2d replay)")
        slots = replay(blob, _GAMMA_AB_DB, _GAMMA_BB_DB, node.decide)
        rows = zip(_GAMMA_AB_DB, _GAMMA_BB_DB, slots.alice_dbm, slots.bob_dbm, strict=True)
        for ab, bb, alice, bob in rows:
            print(f"γ_AB {ab:5.1f} dB, γ_BB {bb:4.1f} dB → {_command(alice, bob)}")

        print("\n5. Prove the three promises over the port (d2d check)")
        check_node(node, DEFAULT_SLOTS)
    print("\nAll three promises hold. For a link of your own, start with `d2d init`.")


def _command(alice_dbm: float, bob_dbm: float) -> str:
    if math.isnan(alice_dbm):
        return "silent"
    if math.isnan(bob_dbm):
        return f"HD, Alice {alice_dbm:.3f} dBm"
    return f"FD, Alice {alice_dbm:.3f} dBm, Bob {bob_dbm:.3f} dBm"
