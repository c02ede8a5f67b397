"""The benchmark runs and leaves the node as it was. No test judges its times."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from host_tests.blob.samples import solved


@pytest.mark.only("unix")
def test_the_benchmark_reports_every_figure_and_the_node_keeps_its_blob(board):
    node = board.load(solved(bands=4, rates=4))
    with board.released() as port:
        command = [sys.executable, "-m", "hil.bench", "--port", port, "--json"]
        found = json.loads(subprocess.check_output(command, cwd=Path(__file__).parents[1]))
    assert found.keys() >= {"call_speedup", "buffer_speedup", "roles", "flash_bytes"}
    assert (found["rule"], found["heap_bytes_per_slot"]) == ("viper", 0)
    assert found["timings"]["baseline"]["heap_bytes"] > 0
    assert node.hello().checksum == solved(bands=4, rates=4).checksum
