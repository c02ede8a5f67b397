"""A trace of gains in, the decisions out, block by block."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from offline_tool.blob.replay import Slots
from offline_tool.errors import InputError
from offline_tool.files.header import Layout
from offline_tool.files.numbers import parse_number, plain
from offline_tool.files.table import Table

TRACE = Layout("a trace", required=("gamma_ab_db", "gamma_bb_db"))
DECISIONS_HEADER = "gamma_ab_db,gamma_bb_db,mode,alice_dbm,bob_dbm,code_rate,secrecy_rate\n"

# How pandas, R, SQL, C libraries and spreadsheets write a value that is not there.
_MISSING = re.compile(
    r"-*|\?|n/?a|<na>|null|none|missing|-?nan\(\w*\)|#(n/a|nv|num!|value!|div/0!)", re.IGNORECASE
)


@dataclass(frozen=True)
class Gains:
    """Consecutive slots of a trace. A missing gain is NaN."""

    gamma_ab_db: NDArray[np.float64]
    gamma_bb_db: NDArray[np.float64]


def read_gains(table: Table, block_slots: int) -> Iterator[Gains]:
    """The rows of a table with the layout `TRACE`, at most `block_slots` at a time."""
    width = len(table.header.columns)
    ab_column, bb_column = map(table.header.columns.index, TRACE.required)
    abs_db: list[float] = []
    bbs_db: list[float] = []
    for line, cells in table.rows():
        try:
            ab_db = float(cells[ab_column].replace(",", "."))
            bb_db = float(cells[bb_column].replace(",", "."))
            is_plain = len(cells) == width and not math.isnan(ab_db + bb_db)
        except (ValueError, IndexError):
            is_plain = False
        if not is_plain:
            ab_db, bb_db = _read_with_care(table, line, cells)
        abs_db.append(ab_db)
        bbs_db.append(bb_db)
        if len(abs_db) == block_slots:
            yield Gains(np.array(abs_db), np.array(bbs_db))
            abs_db, bbs_db = [], []
    if abs_db:
        yield Gains(np.array(abs_db), np.array(bbs_db))


def format_decisions(gains: Gains, slots: Slots) -> str:
    """The rows under `DECISIONS_HEADER`. A missing gain and a power that is off are empty cells."""
    # All but Alice's power follows from the entry, so it is formatted once for each.
    _, examples, kinds = np.unique(slots.entry, return_index=True, return_inverse=True)
    templates = [_row_template(slots, slot) for slot in examples]
    numbers = np.column_stack([gains.gamma_ab_db, gains.gamma_bb_db, slots.alice_dbm])
    text = "".join([templates[kind] for kind in kinds.tolist()]) % tuple(numbers.ravel().tolist())
    return text.replace("nan", "")


def _row_template(slots: Slots, slot: int) -> str:
    bob_dbm = slots.bob_dbm[slot]
    mode = "silent" if slots.entry[slot] < 0 else "HD" if math.isnan(bob_dbm) else "FD"
    rates = f"{slots.code_rate[slot]:.5f},{slots.secrecy_rate[slot]:.5f}"
    return f"%.6f,%.6f,{mode},%.5f,{bob_dbm:.5f},{rates}\n"


def _read_with_care(table: Table, line: int, cells: list[str]) -> tuple[float, float]:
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
    if _MISSING.fullmatch(plain(cell).strip()):
        return math.nan
    try:
        return parse_number(cell, "dB", decimal_comma=True)
    except InputError as error:
        raise InputError(f"{column}: {error}") from None
