"""What must hold for any bytes at all. Hypothesis and atheris both call these."""

import struct
import sys
import types
from functools import cache
from importlib import import_module
from unittest import mock

from firmware import rule
from firmware.decision import Legend, entry_of
from firmware.envelope import CRC_BYTES, HEADER_BYTES
from firmware.refusal import Refusal
from firmware.table import Table
from firmware.units import DB_MAX, DB_MIN, SILENT
from host_tests.blob.samples import with_right_checksum
from offline_tool.blob.reader import Blob

_SMALL_INT = 2**30
_FAR = (1 - _SMALL_INT, DB_MIN - 1, DB_MIN, 0, DB_MAX, DB_MAX + 1, _SMALL_INT - 1)


def resealed(data):
    """With the length and the checksum put right, so that the deeper checks are reached."""
    if len(data) < HEADER_BYTES + CRC_BYTES:
        return data
    return with_right_checksum(data[:6] + struct.pack("<I", len(data)) + data[HEADER_BYTES:])


class CheckedWords:
    """A `ptr32` that raises where viper would read outside the array, or misread a sign."""

    def __init__(self, words):
        self.words = words

    def __getitem__(self, at):
        assert 0 <= at < len(self.words)
        assert 0 <= self.words[at] < _SMALL_INT
        return self.words[at]


@cache
def viper_source():
    """`rule_viper` as plain Python. That shows its indices; `hil` runs it as machine code."""
    stand_in = types.SimpleNamespace(viper=lambda function: function, const=int)
    with (
        mock.patch.dict(sys.modules, micropython=stand_in),
        mock.patch("builtins.ptr32", CheckedWords, create=True),
    ):
        return import_module("firmware.rule_viper")


def is_refused_or_safe(data):
    """True if the reader accepts `data`, and every corner of its table is then safe to run."""
    try:
        loaded = Table(data)
    except Refusal:
        return False
    table, legend, viper = Blob(data, loaded).table, Legend(loaded), viper_source()
    words = CheckedWords(viper.prepare(loaded))
    for band in table.bands:
        thresholds = [entry.mu_a - step for entry in band.entries for step in (0, 1)]
        for gamma_ab in (*thresholds, *_FAR):
            for gamma_bb in (band.edge, band.edge + 1, *_FAR):
                decision = rule.decide(loaded.chain, gamma_ab, gamma_bb)
                assert viper.decide(words, gamma_ab, gamma_bb) == decision
                if decision != SILENT:
                    assert gamma_ab > DB_MIN
                    assert 0 <= decision < _SMALL_INT
                    assert legend.alice_power(decision) <= table.alice_max
                    assert 0 < legend.code_rate[entry_of(decision)] < _SMALL_INT
    return True
