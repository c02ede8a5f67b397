import pytest

from offline_tool.errors import InputError
from offline_tool.fit import update_scenario
from offline_tool.scenario.toml import load_values

BEFORE = """\
# Büro, second floor

rho_db = -100   # from the data sheet
# link_gain_db = -80
bob_levels_dbm = [
    0,  # the lowest [of two]
    10,
]
"""
AFTER = BEFORE.replace("-100", "-97.5") + "link_gain_db = -70\n"
CHANGES = {"rho_db": -97.5, "link_gain_db": -70}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "link.toml"


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_every_other_byte_stays(path, encoding, newline):
    path.write_bytes(BEFORE.replace("\n", newline).encode(encoding))
    update_scenario(path, CHANGES)
    assert path.read_bytes() == AFTER.replace("\n", newline).encode(encoding)


@pytest.mark.parametrize(
    "lines",
    [
        "outage_model = exact  # é",
        "Bob Max (dBm) = 10 dBm",
        "max_outage = “5%”",
        "code_rates = [\n１, 2]",
    ],
)
def test_what_only_a_scenario_allows_stays_too(path, lines):
    path.write_text(f"{lines}\n{BEFORE}", "utf-8")
    update_scenario(path, CHANGES)
    assert path.read_text("utf-8") == f"{lines}\n{AFTER}"


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("Rho dB = −100 dB  # guessed", "rho_db = -97.5  # guessed"),
        ("rho_db ＝ -100", "rho_db = -97.5"),
        ("RHO_DB=-100", "RHO_DB=-97.5"),
        ('"rho_db" = "-100"', '"rho_db" = -97.5'),
    ],
)
def test_a_key_is_replaced_however_it_was_spelled(path, before, after):
    path.write_text(before, "utf-8")
    update_scenario(path, {"rho_db": -97.5})
    assert path.read_text("utf-8") == after


def test_samples_replace_earlier_samples_and_turn_a_k_into_a_comment(path):
    path.write_text("gamma_ab_k_db = 7  # a guess\nbands = 4")
    for samples in ([0.01 * n for n in range(99)] + [0] * 9, [-1, -1, -1, 2]):
        update_scenario(path, {"gamma_ab_samples_db": samples, "gamma_ab_k_db": None})
        assert load_values(path) == {"bands": 4, "gamma_ab_samples_db": tuple(sorted(samples))}
        assert max(map(len, path.read_text().splitlines())) <= 100
    assert path.read_text().startswith("# gamma_ab_k_db = 7  # a guess\nbands = 4\n")


@pytest.mark.parametrize(
    ("text", "changes", "cause"),
    [
        (BEFORE, {"rho_db": -90, "path_loss_exponent": 0.5}, "outside 1 to 8"),
        (BEFORE + "rho_db = -90\n", CHANGES, "a second time"),
    ],
)
def test_a_refusal_leaves_the_file_as_it_was(path, text, changes, cause):
    path.write_text(text, "utf-8")
    with pytest.raises(InputError, match=cause):
        update_scenario(path, changes)
    assert path.read_text("utf-8") == text
