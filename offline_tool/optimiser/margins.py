"""The fading that the optimiser plans for, which is a little worse than the scenario's.

RSSI comes in whole steps, so one value of a log can stand for a fifth of the slots. The best
threshold lies exactly on such a value, where the least rounding would lose all those slots. So the
optimiser sees each γ_AB slightly lower than measured, and each γ_BB slightly higher. It also sees a
tail of rare gains beyond the worst sample, so that any spare entries and bands cover deeper fades
and stronger leaks than the log has.
"""

import math

import numpy as np

from offline_tool.model import Link
from offline_tool.model.fading import Fading, Gains, Rician, Sampled
from offline_tool.model.units import from_db

CLEARANCE_DB = 0.02
"""How far a threshold stays from a sample that it admits. This covers samples and means that were
rounded to 0.01 dB. Each 0.01 dB of it costs up to 0.007 bit/s/Hz."""
_MU_A_ROUNDING_DB = 0.03
"""The most by which rounding raises the μ_A of a listed or capped rate. With any other rate the
quantiser lowers R_C instead."""
_NARROW_K_DB = 35
"""Above this K, a Rician gain varies so little that such rounding would lose many slots."""
_TAIL_DB = np.array([3.0, 6.0, 10.0, 20.0])
_TAIL_SHARES = np.array([3e-5, 1e-5, 3e-6, 1e-6])
"""How far beyond the worst sample the rare gains lie, and how rare they are. They are too rare to
take an entry from the samples, and too common to be pruned."""


def with_margins(gains: Gains, link: Link) -> Gains:
    """The distributions to design for. Rayleigh fading needs no margin."""
    rounding_db = 0.0 if math.isinf(link.max_code_rate) else _MU_A_ROUNDING_DB
    ab: Fading = gains.ab
    bb: Fading = gains.bb
    if isinstance(ab, Sampled):
        lowered_db = ab.gains_db - CLEARANCE_DB - rounding_db
        tail_db = lowered_db[0] - _TAIL_DB
        ab = Sampled(np.append(lowered_db, tail_db), np.append(ab.shares, _TAIL_SHARES))
    elif isinstance(ab, Rician) and ab.k_db > _NARROW_K_DB:
        ab = Rician(ab.k_db, mean=from_db(-rounding_db))
    if isinstance(bb, Sampled):
        raised_db = bb.gains_db + CLEARANCE_DB
        tail_db = raised_db[-1] + _TAIL_DB
        bb = Sampled(np.append(raised_db, tail_db), np.append(bb.shares, _TAIL_SHARES))
    return Gains(ab, bb)
