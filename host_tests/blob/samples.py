"""Blobs to test with: solved ones, wild ones that are valid, and one for each fault."""

import random
import struct
import zlib
from dataclasses import replace
from functools import cache

from firmware import reasons
from firmware.envelope import TABLE_SECTION
from firmware.units import DB_MAX, DB_MIN
from host_tests.files.command import EXAMPLES
from offline_tool import solve
from offline_tool.blob.curve import lift
from offline_tool.blob.reader import Blob
from offline_tool.blob.table import Band, Entry, FixedTable, Jammer
from offline_tool.blob.writer import pack_table, seal
from offline_tool.quantiser import build_blob
from offline_tool.scenario import load_scenario


@cache
def solved(example="paper", **changes):
    return build_blob(solve(load_scenario(EXAMPLES / f"{example}.toml").replace(**changes)))


def blob_of(table, *more_sections):
    return seal([(TABLE_SECTION, pack_table(table)), *more_sections])


def with_right_checksum(data):
    return data[:-4] + struct.pack("<I", zlib.crc32(data[:-4]))


def wild(seed, size=4):
    """A valid blob that no solver would make: its values are anywhere, and often at an end."""
    draw = random.Random(seed)

    def values(count, low=DB_MIN + 1, high=DB_MAX):
        def value():
            return draw.choice([low, high, draw.randint(low, high), draw.randint(-3000, 3000)])

        return sorted({min(max(value(), low), high) for _ in range(count)})

    levels = tuple(values(draw.choice([0, 0, 1, 3 * size]), low=0))
    limit = levels[-1] if levels else DB_MAX
    bands = []
    for edge in values(draw.randint(1, size), low=DB_MIN):
        jams = edge < DB_MAX and draw.random() < 0.7
        knee = values(1, low=max(DB_MIN, edge - 20_000))[0]
        lifted = lift(edge - knee) if jams else 0
        entries = tuple(
            Entry(mu_a, values(1, DB_MIN, min(DB_MAX, limit + mu_a - lifted))[0], 2**24 - 1, 256)
            for mu_a in values(draw.randint(1, size), low=DB_MIN + 1 + lifted)[::-1]
        )
        bands.append(Band(edge, Jammer(0, 0, knee) if jams else None, entries))
    return Blob.parse(blob_of(FixedTable(tuple(bands), DB_MAX, levels, 256)))


_FAST, _SLOW = Entry(0, 0, 400_000, 200_000), Entry(-1000, -1500, 200_000, 100_000)
_FD, _HD = Band(1000, Jammer(0, 0, 2000), (_FAST, _SLOW)), Band(DB_MAX, None, (_FAST,))
SOUND = FixedTable((_FD, _HD), alice_max=2000, alice_levels=(), secrecy_step=100)
"""Each of the faults below is one change to this table or its blob."""


def _with(**changes):
    return blob_of(replace(SOUND, **changes))


def _with_entries(*entries):
    return _with(bands=(replace(_FD, entries=entries), _HD))


def _patched(at, layout, value):
    data = bytearray(blob_of(SOUND))
    struct.pack_into(layout, data, at, value)
    return with_right_checksum(bytes(data))


_BODY = pack_table(SOUND)
_MANY_BANDS = tuple(replace(_HD, edge=edge) for edge in range(33))
_MANY_ENTRIES = tuple(replace(_FAST, mu_a=100 - step) for step in range(33))
FAULTY = {
    "another magic": (_patched(0, "4s", b"D2DC"), reasons.MAGIC),
    "a wrong length": (_patched(6, "<I", 2**32 - 1), reasons.LENGTH),
    "a wrong checksum": (blob_of(SOUND)[:-4] + bytes(4), reasons.CHECKSUM),
    "a newer version": (seal([(TABLE_SECTION, _BODY)], version=2), reasons.VERSION),
    "a section past the end": (_patched(12, "<H", 60_000), reasons.SECTION_OVERRUN),
    "an unknown required section": (blob_of(SOUND, (0x8077, b"new")), reasons.UNKNOWN_SECTION),
    "no table": (seal([]), reasons.NOT_ONE_TABLE),
    "two tables": (blob_of(SOUND, (TABLE_SECTION, _BODY)), reasons.NOT_ONE_TABLE),
    "a table without a head": (seal([(TABLE_SECTION, _BODY[:9])]), reasons.COUNTS),
    "no bands": (_with(bands=()), reasons.COUNTS),
    "bands past the end": (_patched(14, "<H", 30), reasons.COUNTS),
    "entries past the end": (_patched(16, "<H", 65_535), reasons.COUNTS),
    "levels past the end": (_patched(18, "<H", 200), reasons.COUNTS),
    "a band with another's entries": (_patched(31, "B", 3), reasons.COUNTS),
    "an entry in no band": (_patched(31, "B", 1), reasons.COUNTS),
    "an empty band": (_with_entries(), reasons.COUNTS),
    "33 bands": (_with(bands=_MANY_BANDS), reasons.COUNTS),
    "33 entries": (_with_entries(*_MANY_ENTRIES), reasons.COUNTS),
    "edges out of order": (_with(bands=(_FD, replace(_HD, edge=1000))), reasons.EDGE_ORDER),
    "two endless bands": (_with(bands=(_HD, _HD)), reasons.EDGE_ORDER),
    "thresholds out of order": (_with_entries(_SLOW, _FAST), reasons.THRESHOLD_ORDER),
    "levels out of order": (_with(alice_levels=(2000, 1000)), reasons.LEVEL_ORDER),
    "a level above the limit": (_with(alice_levels=(2001,)), reasons.LEVEL_ORDER),
    "jamming without an edge": (_with(bands=(replace(_FD, edge=DB_MAX),)), reasons.RANGE),
    "sending without a gain": (_with_entries(replace(_FAST, mu_a=DB_MIN)), reasons.RANGE),
    "a rate that could overflow": (_patched(20, "<H", 65_535), reasons.RANGE),
    "no secrecy rate": (_with_entries(replace(_FAST, secrecy_rate=0)), reasons.RATES),
    "R_S above R_C": (_with_entries(replace(_FAST, code_rate=1)), reasons.RATES),
    "a power past the limit": (_with_entries(replace(_FAST, offset=DB_MAX)), reasons.OVER_BUDGET),
    "a power past the top level": (_with(alice_levels=(0,)), reasons.OVER_BUDGET),
}
