import math

import numpy as np
import pytest

from firmware.units import STEPS_PER_DB
from host_tests.blob.samples import solved
from offline_tool.blob.curve import lift
from offline_tool.blob.replay import replay, to_steps


def test_the_lift_is_never_below_the_true_one_and_at_most_three_steps_above():
    z = np.arange(-7000, 7000)
    true = 10 * STEPS_PER_DB * np.log10(1 + 10 ** (z / STEPS_PER_DB / 10))
    lifted = np.array([lift(int(each)) for each in z])
    assert np.all((true <= lifted) & (lifted < true + 3))
    assert np.all(np.diff(lifted) >= 0)


def test_gains_are_rounded_in_their_safe_directions():
    assert to_steps([7.3, 7.304, -7.301], [7.3, 7.301, -7.304]) == (
        [1460, 1460, -1461],
        [1460, 1461, -1460],
    )


@pytest.mark.parametrize(
    ("gamma_ab_db", "gamma_bb_db"), [(math.nan, 0), (0, math.nan), (math.inf, 0), (-1e300, 0)]
)
def test_a_gain_that_is_no_measurement_gives_silence(gamma_ab_db, gamma_bb_db):
    assert replay(solved(), [gamma_ab_db], [gamma_bb_db]).entry[0] == -1


def test_at_the_edge_itself_bob_jams_as_in_algorithm_2():
    edge_db = solved().table.bands[0].edge / STEPS_PER_DB
    slots = replay(solved(), [0, 0], [edge_db, edge_db + 1e-6])
    assert list(np.isnan(slots.bob_dbm)) == [False, True]
