"""Replaying powers in dBm, and reading what `d2d record` writes."""

import math

import pytest

from host_tests.files.command import csv_rows
from host_tests.fit.logs import quiet
from host_tests.scenario.paper import VALUES
from offline_tool import Scenario, solve
from offline_tool.blob.replay import replay as decide
from offline_tool.cli.replay import replay
from offline_tool.errors import InputError
from offline_tool.fit import fit_leak, fit_link
from offline_tool.quantiser import build_blob

TRACE = "gamma_ab_db,gamma_bb_db\n"
RECORDING = (
    "slot,gamma_ab_db,gamma_bb_db,link_gain_db,leak_gain_db,"
    "mode,alice_dbm,bob_dbm,code_rate,secrecy_rate\n"
)
# The paper's link has a mean gain of −40 dB, and a ρ of −100 dB.
RECORDED = RECORDING + (
    "0,1.005,-2,-38.997,-102,FD,-3,7.6,15,11\n"
    "1,,,,,silent,,,0,0\n"
    "2,-3,-163.835,-43,-inf,FD,1,7.6,15,11\n"
)
NEVER_JAMMED = RECORDING + "0,1,,-39,,HD,-3,,15,7\n1,-60,,-100,,silent,,,0,0\n"


def blob_of(**changes):
    return build_blob(solve(Scenario(**VALUES | changes)))


@pytest.fixture
def run(tmp_path, capsys):
    def run(text, changes=(), **options):
        log, blob, output = (tmp_path / name for name in ("log.csv", "link.bin", "out.csv"))
        log.write_text(text)
        blob.write_bytes(blob_of(**dict(changes)).data)
        replay(log, blob, output=output, **options)
        return csv_rows(output.read_text()), capsys.readouterr().err

    return run


def gammas(rows):
    return [tuple(float(row[key] or "nan") for key in TRACE.strip().split(",")) for row in rows]


def test_powers_give_what_the_trace_of_their_gains_gives(run):
    log = "leak_dbm,power\n-97,-29\n-80,-33.5\n-95,-70\n"
    rows, warnings = run(log, tx_dbm=10, leak="leak_dbm", leak_tx_dbm=5)
    assert (rows, warnings) == run(TRACE + "1,-2\n-3.5,15\n-40,0\n")
    assert [row["mode"] for row in rows] == ["FD", "HD", "silent"]


def test_without_a_leak_the_mean_is_taken_aloud_and_a_gap_is_a_silent_slot(run):
    rows, warnings = run("-56\n127\n", {"link_gain_db": -55.95}, tx_dbm=0)
    assert gammas(rows)[0] == (-0.05, 0)
    assert rows[1]["mode"] == "silent"
    assert "γ_BB is taken as 0 dB" in warnings


def test_noise_comes_off_both_powers(run):
    options = {"rssi": "1", "tx_dbm": -50, "leak": "2", "leak_tx_dbm": 10, "noise_dbm": -90}
    rows, _ = run("-86.9897,-86.9897\n", **options)
    assert gammas(rows)[0] == pytest.approx((0, 0), abs=1e-4)


@pytest.mark.parametrize(
    ("row", "columns"),
    [("-70,0", ["gamma_ab_db"]), ("0,-70", ["gamma_bb_db"]), ("0,-300", []), ("-9,3", [])],
)
def test_raw_dbm_under_a_gamma_column_gets_one_warning_with_the_cure(run, row, columns):
    _, warnings = run(TRACE + "-45,-45\n" + f"{row}\n" * 20_000)
    assert [line.split()[2] for line in warnings.splitlines()] == columns
    assert all("--tx-dbm" in line and "--leak-tx-dbm" in line for line in warnings.splitlines())


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("rssi\n-60\n", {}, "a log of powers in dBm needs --tx-dbm"),
        ("rssi\n-60\n", {"rssi": "rssi"}, "give --tx-dbm"),
        ("rssi,si\n-60,-90\n", {"tx_dbm": 0, "leak": "si"}, "give --leak-tx-dbm"),
        ("rssi,si\n-60,-90\n", {"tx_dbm": 0, "leak_tx_dbm": 0}, "needs --leak"),
        (RECORDED, {"tx_dbm": 0}, "a recording holds its own gains"),
    ],
)
def test_a_missing_option_is_named(run, text, options, cause):
    with pytest.raises(InputError, match=cause):
        run(text, **options)


def test_a_recording_keeps_its_gains_under_its_own_blob(run):
    rows, _ = run(RECORDED)
    assert gammas(rows)[0] == (1.005, -2)
    assert [row["mode"] for row in rows] == ["FD", "silent", "FD"]


def test_a_recording_is_measured_against_another_blobs_means(run):
    rows, _ = run(RECORDED, {"link_gain_db": -45, "rho_db": -95})
    assert gammas(rows)[::2] == [(6.003, -7), (2, -math.inf)]


def test_a_recording_without_a_leak_is_still_decided(run):
    rows, _ = run(NEVER_JAMMED, {"bands": 1})
    assert [row["mode"] for row in rows] == ["HD", "silent"]


def test_a_recording_is_fitted_without_options(tmp_path):
    path = tmp_path / "recording.csv"
    path.write_text(RECORDED)
    assert fit_link(path, warn=quiet).link_gain_db == -40.55
    leak = fit_leak(path, warn=quiet)
    assert (leak.rho_db, leak.gamma_bb_samples_db) == (-105.01, (-100, 3.01))

    path.write_text(RECORDED + "3,-2,0,-42,-100,FD,1,7,15,11\n9,9,0,-31,-100,FD,1,7,15,11\n")
    assert fit_link(path, warn=quiet).change_rms_db == 1  # Slots 4 to 8 were missed.

    path.write_text(NEVER_JAMMED)
    with pytest.raises(InputError, match="record with a table that jams"):
        fit_leak(path, warn=quiet)


def test_replay_in_python_takes_one_number_for_every_slot():
    blob = blob_of()
    both = decide(blob, [0.0, 3.0], [1.0, 1.0]).alice_dbm.tolist()
    assert decide(blob, [0.0, 3.0], 1.0).alice_dbm.tolist() == both
    assert decide(blob, 0.0, 1.0).alice_dbm.tolist() == both[:1]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"blob": "link.bin"}, "blob must be a Blob"),
        ({"decider": "COM3"}, "decider must be"),
        ({"gamma_ab_db": "high"}, "gamma_ab_db: give"),
        ({"gamma_bb_db": [[0]]}, "gamma_bb_db: give"),
        ({"gamma_bb_db": [0, 0, 0]}, "gamma_ab_db has 2 slots and gamma_bb_db has 3"),
    ],
)
def test_replay_in_python_refuses_a_bad_argument_by_name(arguments, cause):
    with pytest.raises(InputError, match=cause):
        decide(**{"blob": blob_of(), "gamma_ab_db": [0, 0], "gamma_bb_db": 0} | arguments)
