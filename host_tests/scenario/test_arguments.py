"""The library's functions refuse a bad argument by name, and their examples are true."""

import doctest
import math
from pathlib import Path

import pytest

from offline_tool.errors import InputError
from offline_tool.model import outage, secrecy_outage
from offline_tool.optimiser import Design, design, solve
from offline_tool.quantiser import build, build_blob
from offline_tool.scenario import load_scenario, model, toml
from offline_tool.simulation import run
from offline_tool.simulation.run import simulate

ROOT = Path(__file__).parents[2]
FILE = ROOT / "examples" / "paper.toml"
LINK = load_scenario(FILE)
BLOB = build_blob(solve(LINK))


@pytest.mark.parametrize(
    ("name", "call"),
    [
        ("model", lambda: secrecy_outage(LINK, 10, 5, 4, model="approx")),
        ("alice_dbm", lambda: secrecy_outage(LINK, math.nan, 5, 4)),
        ("alice_dbm", lambda: secrecy_outage(LINK, 1e6, 5, 4)),
        ("bob_dbm", lambda: secrecy_outage(LINK, 10, math.nan, 4)),
        ("redundancy", lambda: secrecy_outage(LINK, 10, 5, "4")),
        ("scenario", lambda: secrecy_outage(FILE, 10, 5, 4)),
        ("scenario", lambda: solve(str(FILE))),
        ("bands", lambda: Design(LINK, [1, 2])),
        ("design", lambda: build_blob(LINK)),
        ("path", lambda: load_scenario(None)),
        ("overrides", lambda: load_scenario(FILE, "bands=8")),
        ("bands", lambda: load_scenario(FILE, bands=0)),
        ("blob", lambda: simulate(BLOB.data)),
        ("world", lambda: simulate(BLOB, 1000)),
        ("slots", lambda: simulate(BLOB, slots=1)),
        ("seed", lambda: simulate(BLOB, seed=-1)),
        ("decider", lambda: simulate(BLOB, decider="COM3")),
        ("rho_db", lambda: simulate(BLOB, rho_db=90)),
    ],
)
def test_a_bad_argument_is_refused_by_name(name, call):
    with pytest.raises(InputError, match=name):
        call()


@pytest.mark.parametrize("module", [model, toml, outage, design, build, run])
def test_the_examples_in_the_docstrings_are_true(module, monkeypatch):
    monkeypatch.chdir(ROOT)
    failed, attempted = doctest.testmod(module)
    assert attempted > failed == 0
