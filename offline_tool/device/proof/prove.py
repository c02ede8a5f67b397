"""Try a rule on probes, and judge what it would command. Nothing on a board is changed."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

from firmware.units import SILENT
from offline_tool.blob.reader import Blob
from offline_tool.blob.replay import Decider, local_decider, to_steps
from offline_tool.device.proof.commands import Decoder, as_slots, table_decoder
from offline_tool.device.proof.probes import Probes, extremes, fading, thresholds
from offline_tool.device.proof.promises import Verdict, judge
from offline_tool.errors import CheckError

DEFAULT_SLOTS = 10_000
_BLOCK_SLOTS = 500  # Progress is reported after each block of this many slots.


@dataclass(frozen=True)
class Trial:
    """The outcome of trying a rule on one set of probes."""

    probes: Probes
    sent: int
    """How many of the slots transmit."""
    different: list[int]
    """The slots in which the decision is not that of the same rule on the desktop."""
    verdict: Verdict | None
    """None if some decision is not even one that the table can give."""
    misread: list[int] = field(default_factory=list)
    """The slots in which a power, a level or a rate is not what the blob holds for the decision."""

    @property
    def failures(self) -> list[str]:
        found = [
            ("differ from the desktop's", self.different),
            ("command a power, level or rate that is not the blob's", self.misread),
        ]
        if self.verdict:
            found += [
                ("are not decodable", self.verdict.undecodable),
                ("are over budget", self.verdict.over_budget),
                ("are not secret", self.verdict.not_secret),
            ]
        return [
            f"{len(slots)} slots {what}, the first at γ_AB {self.probes.gamma_ab_db[slots[0]]:.3f} "
            f"dB and γ_BB {self.probes.gamma_bb_db[slots[0]]:.3f} dB"
            for what, slots in found
            if slots
        ]


def standard_probes(blob: Blob, slots: int = DEFAULT_SLOTS, seed: int = 0) -> Iterator[Probes]:
    yield thresholds(blob.table)
    yield extremes()
    if slots:
        yield fading(blob.scenario, slots, seed)


def try_rule(
    blob: Blob,
    decider: Decider,
    probes: Probes,
    progress: Callable[[int], None] | None = None,
    decoder: Decoder | None = None,
) -> Trial:
    """Have `decider` decide each probe, and judge the powers and rates that `decoder` makes of it.

    Without a decoder the decisions are read on the desktop, so only the rule itself is on trial.
    `progress` is called with the size of each finished block. For a board, call
    `try_rule(blob, node.decide, probes, decoder=board_decoder(node))`.
    """
    if blob.scenario is None:
        raise CheckError("the blob carries no scenario to judge it by: make it with `d2d solve`")
    gamma_ab, gamma_bb = to_steps(probes.gamma_ab_db, probes.gamma_bb_db)
    decisions: list[int] = []
    for at in range(0, len(probes), _BLOCK_SLOTS):
        block = decider(gamma_ab[at : at + _BLOCK_SLOTS], gamma_bb[at : at + _BLOCK_SLOTS])
        decisions += block
        if progress:
            progress(len(block))
    different = _differences(decisions, local_decider(blob)(gamma_ab, gamma_bb))
    sent = len(decisions) - decisions.count(SILENT)
    try:
        stored = table_decoder(blob.table)(decisions)
    except IndexError:
        return Trial(probes, sent, different, None)
    commanded = decoder(decisions) if decoder else stored
    verdict = judge(blob.scenario, probes.gamma_ab_db, probes.gamma_bb_db, as_slots(commanded))
    return Trial(probes, sent, different, verdict, _differences(commanded, stored))


def _differences(found: Sequence[object], wanted: Sequence[object]) -> list[int]:
    return [slot for slot, pair in enumerate(zip(found, wanted, strict=True)) if pair[0] != pair[1]]
