"""Folding removes imported constants and changes nothing else. `hil` runs the folded firmware."""

from offline_tool.device.install.fold import fold

MODULES = {
    "units": "LOW = const(-3)\nMASK = const(1 << 4)\nNAME = 'x'\n",
    "user": """
from firmware.compat import TYPE_CHECKING, const
from firmware.units import LOW as FLOOR, MASK, NAME
if TYPE_CHECKING:
    from typing import Any
OWN = const(2)
value = 5 - FLOOR
""",
    "compat": "",
}


def test_an_imported_literal_is_put_in_its_place_and_other_names_stay():
    assert fold("user", MODULES).splitlines() == [
        "pass",
        "from firmware.units import MASK, NAME",
        "OWN = const(2)",
        "value = 5 - -3",
    ]


def test_a_module_still_offers_its_own_constants():
    assert fold("units", MODULES) == MODULES["units"].strip()
