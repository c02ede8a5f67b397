"""From an integer table to a blob's bytes. docs/blob.md gives the format."""

import math
import struct
import zlib
from collections.abc import Iterable

from firmware import envelope
from firmware.means import MEANS
from firmware.table import BAND, ENTRY, HEAD
from firmware.units import OFF, STEPS_PER_DB
from offline_tool.blob.table import FixedTable, Jammer
from offline_tool.scenario import Scenario, scenario_to_toml

MAGIC = b"D2DB"
HEADER = struct.Struct("<4sHI")
SECTION_HEADER = struct.Struct("<HH")

_NO_JAMMER = Jammer(power=OFF, level=0, knee=0)


def pack(table: FixedTable, scenario: Scenario) -> bytes:
    return seal(
        [
            (envelope.TABLE_SECTION, pack_table(table)),
            (envelope.SCENARIO_SECTION, scenario_to_toml(scenario).encode()),
            (envelope.MEANS_SECTION, pack_means(scenario)),
        ]
    )


def pack_means(scenario: Scenario) -> bytes:
    """What turns a pilot's reading into a gain, rounded to lower γ_AB and to raise γ_BB."""
    return struct.pack(
        MEANS,
        math.ceil(scenario.mean_link_gain_db * STEPS_PER_DB),
        math.floor(scenario.rho_db * STEPS_PER_DB),
        math.floor(scenario.bob_noise_dbm * STEPS_PER_DB),
    )


def pack_table(table: FixedTable) -> bytes:
    entries = [entry for band in table.bands for entry in band.entries]
    levels = table.alice_levels
    body = struct.pack(
        HEAD, len(table.bands), len(entries), len(levels), table.secrecy_step, table.alice_max
    )
    for band in table.bands:
        bob = band.jammer or _NO_JAMMER
        body += struct.pack(BAND, band.edge, bob.knee, bob.power, bob.level, len(band.entries))
    for entry in entries:
        high, low = divmod(entry.code_rate, 1 << 16)
        secrecy = entry.secrecy_rate // table.secrecy_step
        body += struct.pack(ENTRY, entry.mu_a, entry.offset, low, high, secrecy)
    return body + struct.pack(f"<{len(levels)}h", *levels)


def seal(sections: Iterable[tuple[int, bytes]], version: int = envelope.FORMAT_VERSION) -> bytes:
    """Put sections, each a type and its content, between the header and the checksum."""
    body = b"".join(SECTION_HEADER.pack(kind, len(data)) + data for kind, data in sections)
    blob = HEADER.pack(MAGIC, version, HEADER.size + len(body) + envelope.CRC_BYTES) + body
    return blob + struct.pack("<I", zlib.crc32(blob))
