"""What the quantiser stores, what it refuses, and what its verifier catches."""

from dataclasses import replace

import pytest

from host_tests.optimiser.scenarios import CC1101_DBM, reference
from offline_tool import solve
from offline_tool.errors import CheckError, InputError
from offline_tool.quantiser import blob_throughput, build, build_blob, verify_table

RADIO = reference(alice_levels_dbm=CC1101_DBM, bob_levels_dbm=CC1101_DBM, code_rates=[2, 6])
DEAFENED = {
    "distance_m": 0.1,
    "eve_density_per_m2": 10,
    "bob_noise_dbm": -200,
    "eve_noise_dbm": -220,
    "rho_db": -30,
    "bob_min_dbm": 10,
}
WHISPERING = {
    "distance_m": 0.001,
    "eve_density_per_m2": 1e-3,
    "bob_noise_dbm": -220,
    "eve_noise_dbm": -220,
    "max_code_rate": 2,
    "bands": 1,
}


def table_of(scenario):
    return build_blob(solve(scenario)).table


def nudged(table, **steps):
    """The table with fields of its first band, jammer or entry moved by some steps."""

    def moved(part):
        fields = {key: getattr(part, key) + by for key, by in steps.items() if hasattr(part, key)}
        return replace(part, **fields)

    band = table.bands[0]
    band = replace(moved(band), jammer=moved(band.jammer), entries=(moved(band.entries[0]),))
    return replace(table, bands=(band, *table.bands[1:]))


def test_the_same_scenario_gives_the_same_bytes():
    scenario = RADIO.replace(bands=4, rates=4)
    assert build_blob(solve(scenario)).data == build_blob(solve(scenario.replace())).data


def test_a_levels_index_counts_in_the_whole_list():
    scenario = reference(
        bob_levels_dbm=[-10, 0, 7.3, 20], bob_min_dbm=-5, alice_levels_dbm=[-0.1, 8.5, 12]
    )
    table = table_of(scenario)
    jammer = table.bands[0].jammer
    assert (jammer.level, jammer.power) == (2, 1460)
    assert table.alice_levels == (-20, 1700)


def test_a_capped_or_listed_rate_is_stored_as_given():
    for scenario in (reference(max_code_rate=5.55), reference(code_rates=[1, 5.55])):
        assert {band.entries[0].code_rate for band in table_of(scenario).bands} == {555_000}


def test_a_link_whose_powers_are_below_the_range_still_gets_a_useful_blob():
    design = solve(
        reference(distance_m=0.1, path_loss_exponent=6, bob_noise_dbm=-130, max_code_rate=2)
    )
    blob = build_blob(design)
    assert blob.table.bands[0].entries[0].offset == -32767
    assert blob_throughput(blob) > 0.997 * design.throughput


def test_a_fixed_threshold_is_stored_as_given():
    assert table_of(reference(mu_b_db=-97.3)).bands[0].edge == 540


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"alice_levels_dbm": [0, 9.001, 9.002]}, "two levels within 0.005 dB"),
        (DEAFENED, "above his noise"),
        (WHISPERING, "beyond the ±163 dB"),
    ],
)
def test_what_a_blob_cannot_hold_is_refused_by_name(changes, message):
    with pytest.raises(InputError, match=message):
        table_of(reference(**changes))


@pytest.mark.parametrize(
    ("scenario", "steps", "fault"),
    [
        (reference(), {"offset": -1}, "not decodable.*noise"),
        (reference(), {"code_rate": 1}, "not decodable.*noise"),
        (reference(), {"knee": 1}, "not decodable.*self-interference"),
        (reference(), {"mu_a": -1}, "over budget: Alice"),
        (reference("jammer-at-its-limit"), {"power": 1, "knee": -1, "mu_a": 1}, "budget: Bob"),
        (reference(), {"secrecy_rate": 20}, "not secret"),
        (reference(), {"power": -1}, "not secret"),
        (reference(max_code_rate=6), {"mu_a": -1}, "not secret"),
        (reference(max_code_rate=6), {"code_rate": 1}, "above max_code_rate"),
        (RADIO, {"mu_a": -1}, "not secret"),
        (RADIO, {"level": -1}, "does not list"),
        (RADIO, {"code_rate": -1}, "does not list"),
    ],
)
def test_the_verifier_catches_a_table_that_is_one_step_off(scenario, steps, fault):
    table = table_of(scenario)
    verify_table(table, scenario)
    with pytest.raises(CheckError, match=f"band 0, entry 0 .*{fault}"):
        verify_table(nudged(table, **steps), scenario)


def test_no_blob_is_built_from_a_table_that_breaks_a_promise(monkeypatch):
    quantise = build.quantise
    monkeypatch.setattr(build, "quantise", lambda design: nudged(quantise(design), offset=-1))
    with pytest.raises(CheckError, match="not decodable"):
        build_blob(solve(reference()))


def test_an_approximate_table_fails_by_the_exact_model():
    table = table_of(reference(outage_model="approximate"))
    with pytest.raises(CheckError, match=r"outage is 0\.0548"):
        verify_table(table, reference())
