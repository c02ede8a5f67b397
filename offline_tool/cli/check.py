"""`d2d check`"""

from typing import TYPE_CHECKING, Annotated

import typer

from offline_tool.cli.console import progress, warn
from offline_tool.cli.ports import PortOption
from offline_tool.errors import CheckError

if TYPE_CHECKING:
    from offline_tool.device.node import Node


def check(
    port: PortOption = None,
    slots: Annotated[
        int,
        typer.Option(
            min=0, max=10**6, metavar="N", help="The number of slots of random fading to try."
        ),
    ] = 10_000,
    seed: Annotated[
        int,
        typer.Option(min=0, metavar="S", help="The random seed. The same seed gives the same run."),
    ] = 0,
) -> None:
    """Prove that a board's powers and rates keep the promises.

    Every slot must be decodable, within the power budgets and secret. The board is tried at each
    threshold of its table, at extreme gains and in random fading. Nothing on it is changed.
    """
    from offline_tool.device.node import connect

    with connect(port) as node:
        check_node(node, slots, seed)


def check_node(node: "Node", slots: int, seed: int = 0) -> None:
    from offline_tool.device.proof.commands import board_decoder
    from offline_tool.device.proof.prove import standard_probes, try_rule

    blob = node.read_blob()
    print(f"blob {blob.checksum:08x} on {node.identity.board}, rule in {node.identity.rule}")
    decoder = board_decoder(node)
    if decoder is None:
        print("this board only decides, so its decisions were decoded on the desktop")
    trials = []
    for probes in standard_probes(blob, slots, seed):
        with progress(f"Trying {probes.name}", len(probes)) as advance:
            trial = try_rule(blob, node.decide, probes, advance, decoder)
        trials.append(trial)
        outcome = "FAILED: " + "; ".join(trial.failures) if trial.failures else "ok"
        print(f"{probes.name:16}{len(probes):7,} slots, {trial.sent:7,} sent  {outcome}")
    if any(trial.failures for trial in trials):
        raise CheckError("the node failed: do not use it; solve its scenario and flash it again")

    verdicts = [trial.verdict for trial in trials if trial.verdict]
    scenario = blob.scenario
    assert scenario
    margin_db = min(verdict.least_margin_db for verdict in verdicts)
    epsilon = scenario.max_outage
    outage = max(verdict.worst_outage for verdict in verdicts)
    true_outage = max(verdict.worst_true_outage for verdict in verdicts)
    print(f"decodable       P_A covers what Bob needs; the least margin is {margin_db:.1e} dB")
    print(
        f"within budget   P_A ≤ {scenario.alice_max_dbm:g} dBm, P_B ≤ {scenario.bob_max_dbm:g} dBm"
    )
    print(f"secret          {scenario.outage_model} outage ≤ {outage:.6g}, ε = {epsilon:g}")
    if true_outage > max(outage, epsilon):
        warn(
            f"the true outage reaches {true_outage:.4g}, above ε: "
            'solve with outage_model = "exact" for a real link'
        )
