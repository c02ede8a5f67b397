"""From a reading in dBm to a gain. The right values come from the formula in floating point."""

import struct
from pathlib import Path

import numpy as np
import pytest

from firmware import envelope, reasons
from firmware.means import MEANS, read_means
from firmware.pilots import Pilots
from firmware.radio import PilotRadio, Radio
from firmware.refusal import Refusal
from firmware.solo import Solo
from firmware.station import Station
from firmware.units import NO_GAIN, OFF, STEPS_PER_DB
from host_tests.blob.samples import solved
from offline_tool.blob.reader import load_blob
from offline_tool.blob.writer import seal

FORMAT_1 = Path(__file__).parents[1] / "data/format-1"
PILOT_DBM = 10


def true_gain_db(readings, noise_dbm, mean_db):
    signal_mw = 10 ** (readings / STEPS_PER_DB / 10) - 10 ** (noise_dbm / 10)
    return 10 * np.log10(signal_mw) - PILOT_DBM - mean_db


@pytest.mark.parametrize(
    "changes", [{}, {"bob_noise_dbm": -93.3337, "rho_db": -97.0013, "distance_m": 12.34}]
)
def test_every_reading_gives_a_gain_that_is_close_and_on_the_safe_side(changes):
    blob = solved(**changes)
    noise_dbm, power = blob.scenario.bob_noise_dbm, PILOT_DBM * STEPS_PER_DB
    pilots = Pilots(read_means(blob.data), power, power)
    above = np.arange(1, 8000)
    readings = int(np.ceil(noise_dbm * STEPS_PER_DB)) + above
    link = np.array([pilots.gamma_ab(each) for each in readings.tolist()]) / STEPS_PER_DB
    leak = np.array([pilots.gamma_bb(each) for each in readings.tolist()]) / STEPS_PER_DB
    for margin_db in (
        true_gain_db(readings, noise_dbm, blob.scenario.mean_link_gain_db) - link,
        leak - true_gain_db(readings, noise_dbm, blob.scenario.rho_db),
    ):
        assert margin_db.min() >= 0
        assert margin_db[above > 100].max() < 0.3
        assert margin_db[above > 2000].max() < 0.04


def test_a_reading_at_the_noise_shows_no_link_and_next_to_no_leak():
    pilots = Pilots(read_means(solved().data), 2000, 2000)
    for reading in (-18000, -20000):
        assert pilots.gamma_ab(reading) == NO_GAIN
        assert pilots.gamma_bb(reading) / STEPS_PER_DB == pytest.approx(-29.37, abs=0.02)


def test_a_missing_reading_is_no_gain_however_low_the_noise():
    assert Pilots((-8000, -20000, -40000), 2000, 2000).gamma_ab(NO_GAIN) == NO_GAIN


@pytest.mark.parametrize("name", ["paper", "every-key"])
def test_a_released_blob_gives_its_means_from_its_scenario(name):
    blob = load_blob(FORMAT_1 / f"{name}.bin")
    link, rho, noise = np.array(read_means(blob.data)) / STEPS_PER_DB
    assert 0 < link - blob.scenario.mean_link_gain_db < 0.0101
    assert 0 < blob.scenario.rho_db - rho < 0.0101
    assert 0 < blob.scenario.bob_noise_dbm - noise < 0.0101


def adopt(radio, data):
    station = Station(Solo(radio, 1000))
    station.adopt(data)
    return station.slots.pilots


@pytest.mark.parametrize("means", [None, b"short", struct.pack(MEANS, 2**30, 0, 0)])
def test_only_a_radio_with_pilots_refuses_a_blob_without_usable_means(means):
    sections = [(envelope.TABLE_SECTION, solved().loaded.body)]
    data = seal(sections + ([(envelope.MEANS_SECTION, means)] if means else []))
    assert adopt(Radio(), data) is None
    with pytest.raises(Refusal) as refused:
        adopt(PilotRadio(), data)
    assert refused.value.args[0] == reasons.NO_MEANS


def test_the_pilots_stay_within_the_budgets():
    blob = solved("pe4312", alice_max_dbm=4.2, bob_max_dbm=-1.2)
    pilots = adopt(PilotRadio(), blob.data)
    assert pilots.alice_power == 4 * STEPS_PER_DB
    assert OFF < pilots.bob_power <= -1.5 * STEPS_PER_DB
