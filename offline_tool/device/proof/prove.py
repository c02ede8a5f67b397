"""Try a rule on probes, and judge what it decided. Nothing on a board is changed."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from firmware.units import SILENT
from offline_tool.blob.reader import Blob
from offline_tool.blob.replay import Decider, describe, local_decider, to_steps
from offline_tool.device.proof.probes import Probes, extremes, rayleigh, thresholds
from offline_tool.device.proof.promises import Verdict, judge
from offline_tool.errors import CheckError

DEFAULT_SLOTS = 10_000
_BLOCK_SLOTS = 500


@dataclass(frozen=True)
class Trial:
    probes: Probes
    sent: int
    """How many of the slots transmit."""
    different: list[int]
    """The slots in which the decision is not that of the same rule on the desktop."""
    verdict: Verdict | None
    """None if some decision is not even one that the table can give."""

    @property
    def failures(self) -> list[str]:
        found = [("differ from the desktop's", self.different)]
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
        yield rayleigh(slots, seed)


def try_rule(
    blob: Blob, decider: Decider, probes: Probes, progress: Callable[[int], None] | None = None
) -> Trial:
    if blob.scenario is None:
        raise CheckError("the blob carries no scenario to judge it by: make it with `d2d solve`")
    gamma_ab, gamma_bb = to_steps(probes.gamma_ab_db, probes.gamma_bb_db)
    decisions: list[int] = []
    for at in range(0, len(probes), _BLOCK_SLOTS):
        block = decider(gamma_ab[at : at + _BLOCK_SLOTS], gamma_bb[at : at + _BLOCK_SLOTS])
        decisions += block
        if progress:
            progress(len(block))
    expected = local_decider(blob)(gamma_ab, gamma_bb)
    pairs = enumerate(zip(decisions, expected, strict=True))
    different = [slot for slot, (got, wanted) in pairs if got != wanted]
    try:
        slots = describe(blob, decisions)
    except IndexError:
        verdict = None
    else:
        verdict = judge(blob.scenario, probes.gamma_ab_db, probes.gamma_bb_db, slots)
    return Trial(probes, len(decisions) - decisions.count(SILENT), different, verdict)
