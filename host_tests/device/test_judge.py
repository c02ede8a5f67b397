"""The floating-point judge is right, and catches each broken promise."""

import math
from dataclasses import replace

import numpy as np
import pytest

from host_tests.blob.samples import solved
from offline_tool.blob.replay import replay
from offline_tool.device.proof.probes import thresholds
from offline_tool.device.proof.promises import judge, outage
from offline_tool.device.proof.prove import standard_probes
from offline_tool.model import secrecy_outage


@pytest.mark.parametrize("alpha", [2, 3.3, 6])
@pytest.mark.parametrize("distance_m", [0.1, 10, 300])
@pytest.mark.parametrize("bob_dbm", [-30, 5, 40])
def test_its_integral_agrees_with_the_models(alpha, distance_m, bob_dbm):
    link = solved().scenario.replace(
        path_loss_exponent=alpha, distance_m=distance_m, eve_density_per_m2=1e-10
    )
    expected = secrecy_outage(link, alice_dbm=10, bob_dbm=bob_dbm, redundancy=4.5)
    assert 0 < expected < 0.9
    assert outage(link, 10, bob_dbm, 4.5)[1] == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    ("field", "change", "broken"),
    [
        ("alice_dbm", -0.02, "undecodable"),
        ("alice_dbm", 0.005, "over_budget"),
        ("alice_dbm", math.nan, "undecodable"),
        ("bob_dbm", 3, "over_budget"),
        ("bob_dbm", -0.02, "not_secret"),
        ("secrecy_rate", 0.002, "not_secret"),
    ],
)
def test_a_small_change_to_sound_slots_is_caught(field, change, broken):
    blob, probes = solved(), thresholds(solved().table)
    gains = probes.gamma_ab_db, probes.gamma_bb_db
    slots = replay(blob, *gains)
    assert judge(blob.scenario, *gains, slots).holds
    spoilt = replace(slots, **{field: np.add(getattr(slots, field), change)})
    assert getattr(judge(blob.scenario, *gains, spoilt), broken)


def test_the_random_probes_follow_the_fading_of_the_blobs_scenario():
    blob = solved(gamma_ab_k_db=20, gamma_bb_samples_db=(-2, 1))
    *_, probes = standard_probes(blob, 2000)
    assert set(probes.gamma_bb_db.round(6)) == {-2, 1}
    assert probes.gamma_ab_db.std() == pytest.approx(0.61, abs=0.05)  # Rayleigh's is 5.6 dB.
