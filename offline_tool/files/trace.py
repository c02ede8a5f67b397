"""A trace of gains in, the decisions out, block by block."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from offline_tool.arrays import Floats
from offline_tool.errors import InputError
from offline_tool.files.header import Layout
from offline_tool.files.numbers import is_missing, parse_number
from offline_tool.files.table import Table, Warn

TRACE = Layout(
    "a trace",
    required=("gamma_ab_db", "gamma_bb_db"),
    optional=("link_gain_db", "leak_gain_db"),
    advice=", and a log of powers in dBm needs --tx-dbm",
)
DECISIONS_HEADER = "gamma_ab_db,gamma_bb_db,mode,alice_dbm,bob_dbm,code_rate,secrecy_rate\n"

# Fading gains have a mean of 0 dB, and under Rayleigh fading only one in a hundred is below
# -20 dB. A median in this range is therefore far more likely to be a received power. Values
# below it are left alone, since they are a way to write perfect cancellation.
_RECEIVED_POWER_DBM = (-160, -20)
_SLOTS_FOR_MEDIAN = 512


@dataclass(frozen=True)
class Gains:
    """Consecutive slots of a trace. A missing gain is NaN."""

    gamma_ab_db: Floats
    gamma_bb_db: Floats


class Decisions(Protocol):
    """What the rule commanded in each slot. `offline_tool.replay` returns such an object."""

    @property
    def entry(self) -> NDArray[np.int64]: ...
    @property
    def alice_dbm(self) -> Floats: ...
    @property
    def bob_dbm(self) -> Floats: ...
    @property
    def code_rate(self) -> Floats: ...
    @property
    def secrecy_rate(self) -> Floats: ...


def read_gains(table: Table, block_slots: int) -> Iterator[Gains]:
    """The rows of a table with the layout `TRACE`, at most `block_slots` at a time."""
    width = len(table.header.columns)
    ab_column, bb_column = map(table.header.columns.index, TRACE.required)
    ab_column_db: list[float] = []
    bb_column_db: list[float] = []
    for line, cells in table.rows():
        try:
            ab_db = float(cells[ab_column].replace(",", "."))
            bb_db = float(cells[bb_column].replace(",", "."))
            is_plain = len(cells) == width and not math.isnan(ab_db + bb_db)
        except (ValueError, IndexError):
            is_plain = False
        if not is_plain:
            ab_db, bb_db = _read_unusual_row(table, line, cells)
        ab_column_db.append(ab_db)
        bb_column_db.append(bb_db)
        if len(ab_column_db) == block_slots:
            yield Gains(np.array(ab_column_db), np.array(bb_column_db))
            ab_column_db, bb_column_db = [], []
    if ab_column_db:
        yield Gains(np.array(ab_column_db), np.array(bb_column_db))


def warn_of_dbm(blocks: Iterator[Gains], name: str, warn: Warn) -> Iterator[Gains]:
    """Pass a trace on, with a warning for each column whose first values look like powers."""
    unchecked = list(TRACE.required)
    for gains in blocks:
        for column in list(unchecked):
            values_db = getattr(gains, column)
            measured_db = values_db[np.isfinite(values_db)][:_SLOTS_FOR_MEDIAN]
            if measured_db.size:
                unchecked.remove(column)
                median_db = np.median(measured_db)
                if _RECEIVED_POWER_DBM[0] < median_db < _RECEIVED_POWER_DBM[1]:
                    warn(
                        f"{name}: {column} lies near {median_db:.4g}, like a power in dBm, but a "
                        f"fading gain lies near 0 dB; to replay powers, give --rssi COL "
                        "--tx-dbm P, and for the leak --leak COL --leak-tx-dbm P"
                    )
        yield gains


def format_decisions(gains: Gains, slots: Decisions) -> str:
    """The rows under `DECISIONS_HEADER`. A missing gain and a power that is off are empty cells."""
    # All but Alice's power follows from the entry, so it is formatted once for each.
    _, first_slots, indices = np.unique(slots.entry, return_index=True, return_inverse=True)
    templates = [_row_template(slots, slot) for slot in first_slots]
    numbers = np.column_stack([gains.gamma_ab_db, gains.gamma_bb_db, slots.alice_dbm])
    template = "".join([templates[index] for index in indices.tolist()])
    return (template % tuple(numbers.ravel().tolist())).replace("nan", "")


def _row_template(slots: Decisions, slot: int) -> str:
    bob_dbm = slots.bob_dbm[slot]
    mode = "silent" if slots.entry[slot] < 0 else "HD" if math.isnan(bob_dbm) else "FD"
    rates = f"{slots.code_rate[slot]:.5f},{slots.secrecy_rate[slot]:.5f}"
    return f"%.6f,%.6f,{mode},%.5f,{bob_dbm:.5f},{rates}\n"


def _read_unusual_row(table: Table, line: int, cells: list[str]) -> tuple[float, float]:
    try:
        row = dict(zip(table.header.columns, table.fit(cells), strict=True))
        ab_db, bb_db = (_read_gain(column, row[column]) for column in TRACE.required)
    except InputError as error:
        raise InputError(f"{table.place(line)}: {error}") from None
    missing = [
        column
        for column, gain_db in zip(TRACE.required, (ab_db, bb_db), strict=True)
        if math.isnan(gain_db)
    ]
    if missing:
        table.warn(line, f"no value for {' or '.join(missing)}, so the slot is silent")
    return ab_db, bb_db


def _read_gain(column: str, cell: str) -> float:
    if is_missing(cell):
        return math.nan
    try:
        return parse_number(cell, "dB", decimal_comma=True)
    except InputError as error:
        raise InputError(f"{column}: {error}") from None
