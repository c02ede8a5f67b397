"""Tables of more bands and entries, and the adaptive bound that they approach."""

import math
import random
from itertools import combinations, pairwise

import numpy as np
import pytest
from scipy.special import exp1

from host_tests.optimiser.scenarios import CC1101_DBM, REFERENCES, random_radio, reference
from host_tests.optimiser.searches import floor_mw, polished_table
from offline_tool import solve
from offline_tool.model import outage_model
from offline_tool.optimiser.advice import larger_table
from offline_tool.optimiser.staircase import staircase_areas, staircase_points
from offline_tool.quantiser import blob_throughput, build_blob


@pytest.mark.parametrize(
    ("name", "shares"),
    [
        ("paper", (0.664, 0.949, 0.974)),
        ("weak-cancellation", (0.611, 0.919, 0.957)),
        ("long-link", (0.401, 0.876, 0.935)),
    ],
)
def test_a_blob_reaches_its_share_of_the_adaptive_bound(name, shares):
    for (bands, rates), share in zip([(2, 1), (8, 8), (16, 16)], shares, strict=True):
        blob = build_blob(solve(reference(name, bands=bands, rates=rates)))
        assert share <= blob_throughput(blob) / REFERENCES[name]["adaptive_bound"] < 1


@pytest.mark.parametrize("name", REFERENCES)
def test_the_adaptive_bound_is_that_of_an_independent_program(name):
    expected = REFERENCES[name]["adaptive_bound"]
    assert solve(reference(name)).adaptive_bound == pytest.approx(expected, abs=1e-3)


def test_without_eavesdroppers_the_bound_is_the_ergodic_capacity():
    snr = 1e2
    design = solve(reference(eve_density_per_m2=0, bob_noise_dbm=-50))
    capacity = math.exp(1 / snr) * exp1(1 / snr) / math.log(2)
    assert design.adaptive_bound == pytest.approx(capacity, rel=1e-4)


def test_for_a_real_radio_the_bound_is_the_mean_of_each_slots_best_choice():
    rates, levels_mw = np.array([1, 2, 4, 6]), 10 ** (np.array(CC1101_DBM) / 10)
    scenario = reference(
        "long-link", code_rates=rates, alice_levels_dbm=CC1101_DBM, bob_levels_dbm=CC1101_DBM
    )
    guard = outage_model(scenario).guard
    gamma_ab, gamma_bb = np.random.default_rng(0).exponential(size=(2, 200_000))
    best = np.zeros_like(gamma_ab)
    for bob_mw in (0, *levels_mw):
        for alice_mw in levels_mw:
            capacity = np.log2(1 + alice_mw * gamma_ab / floor_mw(scenario, bob_mw, gamma_bb))
            code_rate = np.append(0, rates)[np.searchsorted(rates, capacity)]
            best = np.maximum(best, code_rate - math.log2(1 + guard(bob_mw) * alice_mw))
    error = best.std() / math.sqrt(len(best))
    assert solve(scenario).adaptive_bound == pytest.approx(best.mean(), abs=4 * error)


@pytest.mark.parametrize("name", REFERENCES)
def test_no_local_move_improves_a_table(name):
    design = solve(reference(name, bands=5, rates=4))
    assert polished_table(design) == pytest.approx(design.throughput, rel=1e-5)


@pytest.mark.parametrize("seed", range(16))
def test_a_larger_table_is_never_worse(seed):
    scenario, draw = random_radio(seed), random.Random(seed)
    size, carried = {"bands": 1, "rates": 1}, []
    for _ in range(9):
        carried.append(solve(scenario.replace(**size)).throughput)
        size[draw.choice(["bands", "rates"])] += 1
    # An entry that adds less than 1e-7 is dropped, and a larger table may have several.
    assert all(larger >= smaller * (1 - 1e-6) for smaller, larger in pairwise(carried))


def test_the_largest_table_closes_in_on_the_bound():
    design = solve(reference(bands=32, rates=32))
    assert len(design.bands) == 32
    assert 0.987 < design.throughput / design.adaptive_bound < 1


def test_entries_and_bands_that_add_nothing_are_dropped():
    design = solve(reference(eve_density_per_m2=0, code_rates=[14, 16, 40], bands=16, rates=16))
    (band,) = design.bands
    assert [entry.code_rate for entry in band.entries] == [16, 14]


def test_an_hd_band_that_carries_nothing_gives_its_place_to_fd():
    design = solve(reference("long-link", bands=4))
    assert (len(design.bands), design.hd) == (4, None)


def test_a_larger_table_is_suggested_only_where_it_helps():
    assert larger_table(solve(reference())).scenario == reference(bands=8, rates=8)
    assert larger_table(solve(reference(bands=16, rates=16))) is None
    assert larger_table(solve(reference(eve_density_per_m2=0, code_rates=[1]))) is None


@pytest.mark.parametrize("steps", [1, 2, 4, 12])
def test_the_staircase_is_the_best_of_all_subsets(steps):
    draw = np.random.default_rng(steps)
    reach, height = np.sort(draw.random((20, 9))), draw.normal(0.5, 1, (20, 9))

    def area(row, points):
        points = list(points)
        return (height[row, points] * np.diff(reach[row, points], prepend=0)).sum()

    areas = staircase_areas(reach, height, steps)
    for row, points in enumerate(staircase_points(reach, height, steps)):
        subsets = (each for size in range(1, steps + 1) for each in combinations(range(9), size))
        best = max(area(row, subset) for subset in subsets)
        assert len(points) <= steps
        assert (areas[row], area(row, points)) == pytest.approx((best, best))
