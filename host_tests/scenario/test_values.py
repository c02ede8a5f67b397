import math
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from pydantic import ValidationError

from host_tests.scenario.paper import VALUES
from offline_tool.errors import InputError
from offline_tool.scenario import Scenario, scenario_from_toml, scenario_to_toml
from offline_tool.scenario.model import KINDS

PAPER = Scenario(**VALUES)


def test_defaults_are_the_papers_table_under_the_exact_model():
    assert (PAPER.outage_model, PAPER.bands, PAPER.rates) == ("exact", 2, 1)
    assert PAPER.mu_b_db is None
    assert PAPER.alice_levels_dbm is None


def test_a_scenario_is_frozen_hashable_and_survives_pickling():
    with pytest.raises(ValidationError):
        PAPER.distance_m = 5
    assert {PAPER: "found"}[pickle.loads(pickle.dumps(PAPER))] == "found"


def test_none_restores_a_default():
    assert PAPER.replace(bands=8, mu_b_db=-90).replace(bands=None, mu_b_db="none") == PAPER


@pytest.mark.parametrize(
    ("key", "given", "expected"),
    [
        ("rho_db", "−70", -70),
        ("rho_db", "– 70 dB", -70),
        ("rho_db", np.float32(-70), -70),
        ("max_outage", "0,01", 0.01),
        ("max_outage", "0,010", 0.01),
        ("max_outage", "7 %", 0.07),
        ("eve_density_per_m2", "2×10⁻⁴", 2e-4),
        ("eve_density_per_m2", "10^{-4}", 1e-4),
        ("eve_density_per_m2", 0, 0),
        ("bands", "4.0", 4),
        ("bands", np.int64(4), 4),
        ("outage_model", " Approximate", "approximate"),
        ("code_rates", [4, 1, "2", 4], (1, 2, 4)),
        ("code_rates", np.array([2.0, 1.0]), (1, 2)),
        ("code_rates", 3, (3,)),
        ("code_rates", np.array(3.0), (3,)),
        ("rho_db", np.array(-70), -70),
        ("code_rates", "1,2,4", (1, 2, 4)),
        ("code_rates", "[1, 2.5, 4]", (1, 2.5, 4)),
        ("code_rates", "1 2 4", (1, 2, 4)),
        ("code_rates", "0,5; 1,5", (0.5, 1.5)),
        ("code_rates", "0.1..0.4 by 0.1", (0.1, 0.2, 0.3, 0.4)),
        ("bob_levels_dbm", "−18 dBm, 2..-2 by 2", (-18, -2, 0, 2)),
        ("alice_levels_dbm", [0, 20], (0, 20)),
        ("gamma_ab_samples_db", [1, -2, 1], (-2, 1, 1)),
        ("gamma_bb_samples_db", "0.5 x 3, −1", (-1, 0.5, 0.5, 0.5)),
    ],
)
def test_a_value_is_read_as_it_was_meant(key, given, expected):
    assert getattr(PAPER.replace(**{key: given}), key) == expected


@pytest.mark.parametrize(
    ("key", "given", "cure"),
    [
        ("rho_db", 70, "cancellation is -70"),
        ("rho_db", -math.inf, "-300"),
        ("rho_db", "-70 dBm", "in dB"),
        ("rho_dbm", -70, "30 dB"),
        ("mu_b_dbm", -70, "30 dB"),
        ("max_outage", 5, "write 0.05"),
        ("max_outage", 0, "small probability"),
        ("bob_noise_dbm", 90, "-90"),
        ("reference_loss_db", -40, "as in 40"),
        ("distance_m", math.nan, "NaN"),
        ("distance_m", math.inf, "finite"),
        ("distance_m", 10**400, "too large"),
        ("distance_m", True, "not a number"),
        ("distance_m", "1,500", "write 1.500 or 1500"),
        ("distance_m", "1 km", "in m"),
        ("distance_m", None, "d2d init"),
        ("distance", 10, "did you mean distance_m"),
        ("alpha", 4, "did you mean path_loss_exponent"),
        ("zzz", 1, "the keys are"),
        ("bands", 33, "1 to 32"),
        ("rates", 1.5, "whole"),
        ("outage_model", "exakt", '"exact" or "approximate"'),
        ("bob_min_dbm", 11, "bob_max_dbm"),
        ("alice_levels_dbm", [11, 12], "alice_max_dbm"),
        ("code_rates", [], "empty"),
        ("code_rates", [[1, 2]], "not a number"),
        ("code_rates", "0,5 1,5", "decimal points"),
        ("code_rates", "1..4", "1..4 by 1"),
        ("code_rates", "1..4 by 2", "miss 4"),
        ("code_rates", "1..4 by 0", "step"),
        ("code_rates", "1..4 by 1e-300", "256"),
        ("code_rates", np.linspace(1, 2, 257), "256"),
        ("link_gain_db", 56, "as in -56"),
        ("gamma_ab_samples_db", [-56, -55], "d2d fit"),
        ("gamma_ab_samples_db", "0 x 100001", "100000"),
        ("gamma_bb_samples_db", [0, math.nan], "NaN"),
    ],
)
def test_a_slip_gets_one_line_with_the_key_and_the_cure(key, given, cure):
    with pytest.raises(InputError) as refusal:
        Scenario(**{**VALUES, key: given})
    message = str(refusal.value)
    assert key in message
    assert cure in message
    assert "\n" not in message


def test_a_ceiling_below_every_listed_rate_is_refused():
    with pytest.raises(InputError, match="max_code_rate"):
        PAPER.replace(code_rates=[4, 6], max_code_rate=2)


def test_a_gain_has_a_k_or_samples_but_not_both():
    with pytest.raises(InputError, match="gamma_bb_k_db and gamma_bb_samples_db"):
        PAPER.replace(gamma_bb_k_db=0, gamma_bb_samples_db=[0])


@pytest.mark.parametrize("samples", [[0] * 900 + [-1.5, 2, 2], np.arange(-300, 300) / 16])
def test_samples_are_written_briefly_and_read_back_exactly(samples):
    scenario = PAPER.replace(gamma_ab_samples_db=samples)
    assert len(scenario_to_toml(scenario)) < 300
    assert scenario_from_toml(scenario_to_toml(scenario)) == scenario


def test_the_manual_gives_each_keys_true_range():
    manual = (Path(__file__).parents[2] / "docs" / "files.md").read_text(encoding="utf-8")
    assert [key for key, kind in KINDS.items() if f"| `{key}` | {kind.span} |" not in manual] == []


def test_reading_a_scenario_needs_neither_scipy_nor_matplotlib():
    script = "import sys, offline_tool.scenario; print({'scipy', 'matplotlib'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"
