"""What users stored with a release opens in every later one. Never regenerate these samples."""

from pathlib import Path

import pytest

from host_tests.files.command import d2d
from offline_tool.blob.reader import load_blob
from offline_tool.quantiser import verify_table
from offline_tool.scenario import load_scenario

FORMAT_1 = Path(__file__).parents[1] / "data/format-1"


@pytest.mark.parametrize("name", ["paper", "every-key"])
def test_a_format_1_blob_opens_whole_and_decides_as_it_did(name):
    blob = load_blob(FORMAT_1 / f"{name}.bin")
    assert blob.version == 1
    assert blob.scenario == load_scenario(FORMAT_1 / f"{name}.toml")
    verify_table(blob.table, blob.scenario)
    recorded = FORMAT_1 / f"{name}.csv"
    replayed = d2d("replay", recorded, "--blob", FORMAT_1 / f"{name}.bin")
    assert replayed.stdout == recorded.read_text()
