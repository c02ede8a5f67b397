import contextlib
import re
import tomllib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from host_tests.scenario.paper import TOML, VALUES
from offline_tool.errors import InputError
from offline_tool.scenario import Scenario, load_scenario, scenario_from_toml, scenario_to_toml
from offline_tool.scenario.template import TEMPLATE
from offline_tool.scenario.toml import MAX_SCENARIO_BYTES

PAPER = Scenario(**VALUES)
SEEDED = settings(derandomize=True, deadline=None, database=None)

SAVED_FORMS = {
    "utf-8 with a mark": TOML.encode("utf-8-sig"),
    "utf-16": TOML.encode("utf-16"),
    "utf-16-le without a mark": TOML.encode("utf-16-le"),
    "utf-16-be without a mark": TOML.encode("utf-16-be"),
    "utf-32": TOML.encode("utf-32"),
    "windows-1252": ("# Büro, 20 m²\n" + TOML.replace("-100", "–100")).encode("cp1252"),
    "shift-jis": ("# 表示 ソ\n" + TOML).encode("shift_jis"),
    "crlf": TOML.replace("\n", "\r\n").encode(),
    "cr": TOML.replace("\n", "\r").encode(),
    "pasted from a pdf": TOML.replace("-", "−").replace(" ", "\u00a0").encode(),
    "capitals": (TOML + 'outage_model = "exact"').upper().encode(),
    "quoted": re.sub("= (.*)", r'= "\1"', TOML).encode(),
    "curly quotes": re.sub("= (.*)", r"= “\1”", TOML).encode(),
    "bare word": (TOML + "outage_model = exact  # the default").encode(),
    "no leading zero": TOML.replace("0.05", ".05").encode(),
    "decimal comma": TOML.replace("0.05", "0,05").encode(),
    "full-width digits": TOML.replace("10", "１０").encode(),
    "copied from markdown": f"```toml\n{TOML}```\n".encode(),
    "hyphens in keys": TOML.replace("_", "-").encode(),
}


@pytest.fixture
def load(tmp_path):
    def load(data, *overrides):
        (tmp_path / "link.toml").write_bytes(data)
        return load_scenario(tmp_path / "link.toml", overrides)

    return load


@pytest.mark.parametrize("form", SAVED_FORMS)
def test_an_ordinary_file_gives_the_clean_scenario(load, form):
    assert load(SAVED_FORMS[form]) == PAPER


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "no value for distance_m"),
        (b"D2DB\x01\x00", "is a blob"),
        (b"PK\x03\x04", "workbook"),
        (bytes(range(256)), "binary"),
        (b"[link]\n" + TOML.encode(), r"remove \[link\]"),
        (TOML.encode() + b"rho_db = -90\n", "line 10.*second time"),
        (TOML.encode() + b"RHO_DB = -90\n", "rho_db is given twice"),
        (TOML.encode() + b'gain_error_db = ""', "gain_error_db has no value"),
        (TOML.encode() + b"bands: 4\n", "line 10.*key = value"),
        (TOML.encode() + b"code_rates = [1, 2", "close its bracket"),
        pytest.param(b"code_rates = " + b"[" * 5000, "too deep", id="deep"),
        pytest.param(b"#" * (MAX_SCENARIO_BYTES + 1), "limit", id="large"),
    ],
)
def test_a_bad_file_is_refused_by_name_and_cause(load, data, cause):
    with pytest.raises(InputError, match=f"link.toml.*{cause}"):
        load(data)


def test_a_missing_file_and_a_folder_are_named(tmp_path):
    with pytest.raises(InputError, match=r"absent\.toml: no such file"):
        load_scenario(tmp_path / "absent.toml")
    with pytest.raises(InputError, match="folder"):
        load_scenario(tmp_path)


def test_overrides_change_complete_and_clear_keys(load):
    partial = TOML.replace("distance_m = 10", "mu_b_db = -90").encode()
    overrides = "distance_m=1", "Distance_M = 5", "mu_b_db=", 'code_rates=["1..3 by 1", 6]'
    assert load(partial, *overrides) == PAPER.replace(distance_m=5, code_rates=[1, 2, 3, 6])


@pytest.mark.parametrize("override", ["bands", "bands=many", "band=2"])
def test_a_bad_override_is_blamed_on_the_option(load, override):
    with pytest.raises(InputError, match=r"^--set: .*band"):
        load(TOML.encode(), override)


def test_the_canonical_form_is_compact_standard_toml():
    levels = [-30, *(step / 2 for step in range(-23, 41))]
    text = scenario_to_toml(PAPER.replace(bob_levels_dbm=levels, reference_loss_db=-0.0))
    assert text.startswith("distance_m=10\npath_loss_exponent=4\neve_density_per_m2=1e-5\n")
    assert tomllib.loads(text) == VALUES | {"bob_levels_dbm": [-30, "-11.5..20 by 0.5"]}


@SEEDED
@given(
    distance_m=st.floats(0.001, 1e5),
    loose=st.lists(st.floats(-120, 90), max_size=8),
    start=st.floats(-50, 0) | st.integers(-5000, 0).map(lambda hundredths: hundredths / 100),
    step=st.sampled_from([1e-9, 0.1, 0.25, 1 / 3, 0.7, 1]),
    count=st.integers(1, 64),
)
def test_the_canonical_form_reads_back_exactly(distance_m, loose, start, step, count):
    levels = loose + [round(start + index * step, 10) for index in range(count)]
    scenario = PAPER.replace(distance_m=distance_m, bob_levels_dbm=levels)
    assert scenario_from_toml(scenario_to_toml(scenario)) == scenario


@SEEDED
@given(
    key=st.sampled_from(list(Scenario.model_fields)),
    words=st.lists(st.sampled_from([*"019.,;-e%\"'[]{}=\n\\# ", "..", " by ", "inf", "nan"])),
)
def test_any_text_gives_a_whole_scenario_or_an_input_error(key, words):
    others = re.sub(f"{key} = .*\n", "", TOML)
    with contextlib.suppress(InputError):
        scenario = scenario_from_toml(f"{others}{key} = {''.join(words)}")
        assert tomllib.loads(scenario_to_toml(scenario)).keys() >= VALUES.keys()


def test_the_template_is_the_papers_scenario_and_shows_every_key():
    assert Scenario(**tomllib.loads(TEMPLATE)) == PAPER
    uncommented = re.sub(r"^# (\w+ = )", r"\1", TEMPLATE, flags=re.MULTILINE)
    shown = set()
    for rival in ("k_db", "samples_db"):  # A gain has its K or its samples, never both.
        text = re.sub(rf"gamma_.._{rival} = .*", "", uncommented)
        shown |= scenario_from_toml(text).model_fields_set
    assert shown == set(Scenario.model_fields)
