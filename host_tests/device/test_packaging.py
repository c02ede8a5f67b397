"""`package.json` and `manifest.py` name the firmware as it is."""

import json
from contextlib import chdir
from pathlib import Path

import pytest

from firmware.settings import VERSION
from offline_tool.device.install.sources import needed_by, read_modules

ROOT = Path(__file__).parents[2]
NEEDED = {"firmware/__init__.py"} | {f"firmware/{n}.py" for n in needed_by("main", read_modules())}


class Options:
    """As in MicroPython's `tools/manifestfile.py`."""

    def __init__(self, **given):
        vars(self).update(given)

    def defaults(self, **values):
        vars(self).update(values | vars(self))


def frozen(**options):
    """Each name in the image, and the file that it comes from."""
    found = {}

    def module(path, base_path="."):
        found[path] = Path(base_path, path).resolve(strict=True)

    def package(folder, files):
        for name in files:
            module(f"{folder}/{name}")

    with chdir(ROOT):
        names = {"options": Options(**options), "module": module, "package": package}
        exec(Path("manifest.py").read_text(encoding="utf-8"), names)
    return found


def test_mip_gets_every_module_of_this_version():
    package = json.loads((ROOT / "package.json").read_text(encoding="utf-8"))
    assert package["version"] == VERSION
    assert sorted(package["urls"]) == [[path, path] for path in sorted(NEEDED)]


@pytest.mark.parametrize(
    ("options", "left_out"),
    [
        ({"thumb": True}, []),
        ({}, ["rule_thumb"]),
        ({"viper": False}, ["rule_thumb", "rule_viper", "link_viper"]),
    ],
)
def test_a_frozen_image_gets_every_module_that_its_port_can_compile(options, left_out):
    found = frozen(**options)
    assert found.pop("main.py") == ROOT / "firmware/main.py"
    assert set(found) == NEEDED - {f"firmware/{name}.py" for name in left_out}
