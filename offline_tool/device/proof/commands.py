"""Decode decisions into powers and rates, both by asking a board and from the blob's table."""

import base64
import struct
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from firmware import reasons
from firmware.station import COMMANDS
from firmware.units import (
    ENTRY_SHIFT,
    OFF,
    POWER_BIAS,
    POWER_MASK,
    RATE_SCALE,
    SILENT,
    STEPS_PER_DB,
)
from offline_tool.blob.replay import Slots
from offline_tool.blob.table import FixedTable
from offline_tool.device.channel import RefusedError, UnknownCommandError
from offline_tool.device.node import Meaning, Node
from offline_tool.errors import CheckError

Decoder = Callable[[Sequence[int]], list[Meaning | None]]
"""From each slot's decision to what the radio is told. A silent slot gives None."""

_MAX_PER_REQUEST = 64  # More decisions would save time, and take more of the board's heap.


def table_decoder(table: FixedTable) -> Decoder:
    """A decoder that reads the table, and shares no code with the firmware's, which it checks.

    It raises IndexError for a decision that the table cannot give.
    """
    entries = [(band.jammer, entry) for band in table.bands for entry in band.entries]

    def meaning(decision: int) -> Meaning:
        place, field = decision >> ENTRY_SHIFT, decision & POWER_MASK
        if place < 0:
            raise IndexError(place)
        jammer, entry = entries[place]
        levels = table.alice_levels
        return Meaning(
            entry=place,
            alice_power=levels[field] if levels else field - POWER_BIAS,
            alice_level=field if levels else 0,
            bob_power=jammer.power if jammer else OFF,
            bob_level=jammer.level if jammer else 0,
            code_rate=entry.code_rate,
            secrecy_rate=entry.secrecy_rate,
        )

    return lambda decisions: [None if each == SILENT else meaning(each) for each in decisions]


def board_decoder(node: Node) -> Decoder | None:
    """A decoder that asks the board, once for each distinct decision. None if it cannot decode."""
    if _has_command(node, "dryrun"):
        ask = _dry_run
    elif _has_command(node, "explain"):  # The firmware of d2d 0.1.
        ask = _explain_each
    else:
        return None
    known: dict[int, Meaning | None] = {SILENT: None}

    def decode(decisions: Sequence[int]) -> list[Meaning | None]:
        new = sorted(set(decisions) - known.keys())
        try:
            known.update(zip(new, ask(node, new), strict=True))
        except RefusedError as refused:
            if refused.reason != reasons.BAD_ARGUMENT:
                raise
            raise CheckError(
                "the node cannot turn one of its own decisions into powers and rates: "
                "do not use it, and flash it again"
            ) from None
        return [known[decision] for decision in decisions]

    return decode


def as_slots(meanings: Sequence[Meaning | None]) -> Slots:
    """The same commands in dBm and bit/s/Hz."""
    rows = [
        (each.entry, each.alice_power, each.bob_power, each.code_rate, each.secrecy_rate)
        if each
        else (-1, 0, OFF, 0, 0)
        for each in meanings
    ]
    entry, alice, bob, code_rate, secrecy_rate = np.array(rows, np.int64).reshape(-1, 5).T
    return Slots(
        entry=entry,
        alice_dbm=np.where(entry < 0, np.nan, alice / STEPS_PER_DB),
        bob_dbm=np.where(bob == OFF, np.nan, bob / STEPS_PER_DB),
        code_rate=code_rate / RATE_SCALE,
        secrecy_rate=secrecy_rate / RATE_SCALE,
    )


def _has_command(node: Node, command: str) -> bool:
    """A node that has the command refuses it for its missing argument instead."""
    try:
        node.channel.ask(command)
    except RefusedError as refused:
        return not isinstance(refused, UnknownCommandError)
    return True


def _explain_each(node: Node, decisions: Sequence[int]) -> Iterator[Meaning]:
    return map(node.explain, decisions)


def _dry_run(node: Node, decisions: Sequence[int]) -> Iterator[Meaning]:
    count = min(node.words_per_request("dryrun"), _MAX_PER_REQUEST)
    for at in range(0, len(decisions), count):
        batch = decisions[at : at + count]
        packed = base64.b64encode(struct.pack(f"<{len(batch)}i", *batch)).decode()
        (reply,) = node.ask_running_blob(f"dryrun {packed}")
        for decision, commands in zip(
            batch, struct.iter_unpack(COMMANDS, base64.b64decode(reply)), strict=True
        ):
            yield Meaning(decision >> ENTRY_SHIFT, *commands)
