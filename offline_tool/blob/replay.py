"""Run gains in dB through the firmware's own rule, here or on a board."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from firmware import rule
from firmware.decision import Legend, entry_of
from firmware.units import DB_MAX, DB_MIN, NO_GAIN, OFF, RATE_SCALE, SILENT, STEPS_PER_DB
from offline_tool.blob.reader import Blob

Decider = Callable[[Sequence[int], Sequence[int]], Sequence[int]]
"""From each slot's γ_AB and γ_BB, in steps, to its decision."""


@dataclass(frozen=True)
class Slots:
    """What the rule commanded, one element a slot."""

    entry: NDArray[np.int64]
    """The entry's place in the table, counted through all bands; −1 when silent."""
    alice_dbm: NDArray[np.float64]
    """NaN when off, as is `bob_dbm`."""
    bob_dbm: NDArray[np.float64]
    code_rate: NDArray[np.float64]
    """0 when silent, as is `secrecy_rate`."""
    secrecy_rate: NDArray[np.float64]


def replay(
    blob: Blob, gamma_ab_db: ArrayLike, gamma_bb_db: ArrayLike, decider: Decider | None = None
) -> Slots:
    """Decide each slot. A NaN, or an infinite γ_AB, is no measurement and gives silence."""
    gamma_ab, gamma_bb = to_steps(gamma_ab_db, gamma_bb_db)
    return describe(blob, (decider or local_decider(blob))(gamma_ab, gamma_bb))


def local_decider(blob: Blob) -> Decider:
    plan = rule.prepare(blob.loaded)
    return lambda gamma_ab, gamma_bb: [
        rule.decide(plan, ab, bb) for ab, bb in zip(gamma_ab, gamma_bb, strict=True)
    ]


def to_steps(gamma_ab_db: ArrayLike, gamma_bb_db: ArrayLike) -> tuple[list[int], list[int]]:
    """Round each gain in its safe direction: γ_AB down and γ_BB up."""
    ab, bb = np.asarray(gamma_ab_db, float), np.asarray(gamma_bb_db, float)
    measured = np.isfinite(ab) & ~np.isnan(bb)
    steps_ab = np.where(measured, _floor_steps(ab), NO_GAIN)
    steps_bb = np.where(measured, -_floor_steps(-bb), 0)
    return _saturate(steps_ab), _saturate(steps_bb)


def describe(blob: Blob, decisions: Sequence[int]) -> Slots:
    legend = Legend(blob.loaded)
    entry = np.array([entry_of(decision) for decision in decisions], np.int64)
    alice = [np.nan if each == SILENT else legend.alice_power(each) for each in decisions]
    # A silent slot's entry is −1, which picks the value appended here.
    bob = np.append(legend.bob_power, OFF)[entry]
    return Slots(
        entry=entry,
        alice_dbm=np.array(alice, float) / STEPS_PER_DB,
        bob_dbm=np.where(bob == OFF, np.nan, bob / STEPS_PER_DB),
        code_rate=np.append(legend.code_rate, 0)[entry] / RATE_SCALE,
        secrecy_rate=np.append(legend.secrecy_rate, 0)[entry] / RATE_SCALE,
    )


def _floor_steps(db: NDArray[np.float64]) -> NDArray[np.float64]:
    """Compares in dB, so that a decimal such as 7.3 lands on its own step."""
    db = np.clip(db, -1e6, 1e6)
    nearest = np.rint(db * STEPS_PER_DB)
    return np.asarray(nearest - (nearest / STEPS_PER_DB > db), np.float64)


def _saturate(steps: NDArray[np.float64]) -> list[int]:
    saturated: list[int] = np.clip(steps, DB_MIN, DB_MAX).astype(np.int64).tolist()
    return saturated
