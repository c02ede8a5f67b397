"""How a link's latest slots compare with the design that its blob was solved for."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from offline_tool.arrays import Floats
from offline_tool.blob.reader import Blob
from offline_tool.blob.replay import replay
from offline_tool.device.watch import Stretch
from offline_tool.model.fading import Gains

DRIFT_DB = 1.5
"""A mean has drifted when it is this far from the design's, beyond its own uncertainty."""
LEAST_SLOTS = 200
"""Drift is reported only from this many slots on. Fewer give no reliable standard error."""
_STANDARD_ERRORS = 3
"""A mean's uncertainty is this many standard errors. Fewer would give more false alarms."""
_DESIGN_SLOTS = 20_000
"""The design's figures come from this many random slots, which give its mean gains to 0.03 dB."""


@dataclass(frozen=True)
class MeanGain:
    """The mean of a linear power gain, in dB relative to the mean that the blob assumes."""

    db: float
    """NaN if no slot measured it."""
    error_db: float
    """Its standard error, if the slots fade independently."""
    slots: int

    @classmethod
    def of(cls, gains_db: Floats) -> "MeanGain":
        gains = 10 ** (gains_db[~np.isnan(gains_db)] / 10)
        if not len(gains):
            return cls(math.nan, math.nan, 0)
        mean = float(gains.mean())
        error = float(gains.std()) / mean / math.sqrt(len(gains))
        return cls(10 * math.log10(mean), 10 * math.log10(1 + error), len(gains))

    def drift_db(self, design: "MeanGain") -> float | None:
        """How far it lies above the design's; None unless that is surely more than DRIFT_DB."""
        above_db = self.db - design.db
        is_sure = abs(above_db) > DRIFT_DB + _STANDARD_ERRORS * self.error_db
        return above_db if is_sure and self.slots >= LEAST_SLOTS else None


@dataclass(frozen=True)
class Summary:
    """The averages over some slots that ran under one blob."""

    slots: int
    shares: dict[str, float]
    """The share of the slots in each mode: "FD", "HD" and "silent"."""
    throughput: float
    """The mean R_S of a slot, in bit/s/Hz."""
    gamma_ab: MeanGain
    gamma_bb: MeanGain

    @classmethod
    def of(cls, stretches: Sequence[Stretch]) -> "Summary":
        modes = np.concatenate([each.modes for each in stretches])
        return cls(
            len(modes),
            {mode: float(np.mean(modes == mode)) for mode in ("FD", "HD", "silent")},
            float(np.concatenate([each.slots.secrecy_rate for each in stretches]).mean()),
            MeanGain.of(np.concatenate([each.gamma_ab_db for each in stretches])),
            MeanGain.of(np.concatenate([each.gamma_bb_db for each in stretches])),
        )

    @classmethod
    def designed(cls, blob: Blob) -> "Summary":
        """What the blob does in the fading of its own scenario."""
        gains_db = Gains.of(blob.scenario).draw_db(np.random.default_rng(0), _DESIGN_SLOTS)
        numbers = np.arange(_DESIGN_SLOTS, dtype=np.int64)
        return cls.of([Stretch(blob, numbers, *gains_db, replay(blob, *gains_db))])
