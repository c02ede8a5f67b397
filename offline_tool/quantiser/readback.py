"""What a blob's integers mean, in the optimiser's terms."""

import math
from bisect import bisect_left

from firmware.units import DB_MAX
from offline_tool.blob import table as fixed
from offline_tool.blob.curve import lift
from offline_tool.blob.reader import Blob
from offline_tool.model.fading import Gains
from offline_tool.optimiser.table import Band, Entry, throughput
from offline_tool.quantiser.grid import db_of, rate_of, ratio_of


def blob_bands(table: fixed.FixedTable) -> tuple[Band, ...]:
    """The table in real numbers, exactly as the rule applies it."""
    return tuple(
        Band(
            edge=math.inf if band.edge == DB_MAX else ratio_of(band.edge),
            bob_dbm=db_of(band.jammer.power) if band.jammer else None,
            entries=tuple(
                Entry(
                    mu_a=ratio_of(entry.mu_a),
                    code_rate=rate_of(entry.code_rate),
                    secrecy_rate=rate_of(entry.secrecy_rate),
                    peak_dbm=db_of(peak_step(table, band, entry)),
                )
                for entry in band.entries
            ),
        )
        for band in table.bands
    )


def blob_throughput(blob: Blob) -> float:
    """What the blob carries over its scenario's fading, in bit/s/Hz."""
    return throughput(blob_bands(blob.table), Gains.of(blob.scenario))


def peak_step(table: fixed.FixedTable, band: fixed.Band, entry: fixed.Entry) -> int:
    """The P_A that the rule commands at μ_A and the band's edge, which is the entry's highest."""
    max_lift = lift(band.edge - band.jammer.knee) if band.jammer else 0
    needed = entry.offset + max_lift - entry.mu_a
    index = bisect_left(table.alice_levels, needed)
    return table.alice_levels[index] if index < len(table.alice_levels) else needed
