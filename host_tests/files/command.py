"""Run `d2d` as a user does, and measure the memory of a call."""

import csv
import io
import subprocess
import sys
import tracemalloc
from pathlib import Path

EXAMPLES = Path(__file__).parents[2] / "examples"
D2D = [sys.executable, "-m", "offline_tool"]


def d2d(*arguments, stdin="", cwd=None):
    return subprocess.run(
        [*D2D, *map(str, arguments)],
        input=stdin,
        cwd=cwd,
        capture_output=True,
        encoding="utf-8",
        errors="replace",
        timeout=300,
    )


def csv_rows(text):
    return list(csv.DictReader(io.StringIO(text)))


def peak_bytes(call):
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
