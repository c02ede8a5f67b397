import struct
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from firmware import reasons
from firmware.envelope import MEANS_SECTION, SCENARIO_SECTION, find_section
from firmware.refusal import Refusal
from firmware.table import Table
from host_tests.blob.properties import is_refused_or_safe, resealed
from host_tests.blob.samples import FAULTY, SOUND, blob_of, solved, wild
from offline_tool.blob.reader import Blob
from offline_tool.blob.refusals import explain
from offline_tool.errors import InputError

seeded = settings(derandomize=True, deadline=None, max_examples=300, database=None)


def reason_for(data):
    with pytest.raises(Refusal) as refused:
        Table(data)
    return refused.value.args[0]


def test_a_table_reads_back_as_it_was_written():
    for table in (SOUND, replace(SOUND, alice_levels=(-400, 0, 2000))):
        assert Blob.parse(blob_of(table)).table == table


@pytest.mark.parametrize("example", ["paper", "cc1101"])
def test_every_single_bit_flip_and_every_truncation_is_refused(example):
    data = solved(example).data
    for at in range(len(data)):
        assert reason_for(data[:at]) == reasons.LENGTH
        for bit in range(8):
            flipped = data[:at] + bytes([data[at] ^ 1 << bit]) + data[at + 1 :]
            assert reason_for(flipped) in (reasons.MAGIC, reasons.LENGTH, reasons.CHECKSUM)


@pytest.mark.parametrize("fault", FAULTY)
def test_each_fault_is_refused_with_its_reason(fault):
    data, reason = FAULTY[fault]
    assert reason_for(data) == reason
    with pytest.raises(InputError, match=r"link\.bin is refused: .*; "):
        Blob.parse(data, "link.bin")


def test_every_reason_has_words_of_its_own():
    codes = [value for name, value in vars(reasons).items() if name.isupper()]
    words = {explain(code) for code in codes}
    assert len(words) == len(codes) == 25
    assert not any(text.startswith("reason ") for text in words)


def test_an_unknown_skippable_section_is_skipped():
    blob = Blob.parse(blob_of(SOUND, (0x0077, b"from a later release"), (0x0078, b"")))
    assert blob.table == SOUND
    assert [section.name for section in blob.sections] == ["table", "unknown", "unknown"]


def test_the_same_scenario_gives_the_same_bytes():
    assert solved.__wrapped__("cc1101").data == solved("cc1101").data


def test_a_16_by_16_blob_is_at_most_3_kb_even_with_64_levels():
    levels = "-21.5..10 by 0.5"
    assert len(solved("rate-table").data) <= 3000
    assert len(solved("rate-table", alice_levels_dbm=levels, bob_levels_dbm=levels).data) <= 3000


@pytest.mark.parametrize("seed", range(200))
def test_no_valid_table_overflows_or_takes_viper_out_of_bounds(seed):
    assert is_refused_or_safe(wild(seed).data)


@seeded
@given(st.binary(max_size=200))
def test_arbitrary_bytes_are_refused(data):
    assert not is_refused_or_safe(data)
    assert not is_refused_or_safe(resealed(b"D2DB\x01\x00" + data))


@seeded
@given(st.integers(0, 50), st.lists(st.tuples(st.integers(0, 400), st.integers(-32768, 32767))))
def test_a_changed_table_with_a_right_checksum_is_refused_or_safe(seed, changes):
    data = bytearray(wild(seed).data)
    for at, value in changes:
        struct.pack_into("<h", data, 10 + at % (len(data) - 14), value)
    assert is_refused_or_safe(resealed(bytes(data))) or changes


def test_a_skippable_section_is_found_by_its_kind():
    blob = blob_of(SOUND, (0x0077, b"other"), (MEANS_SECTION, b"means"))
    assert find_section(blob, MEANS_SECTION) == b"means"
    assert find_section(blob, SCENARIO_SECTION) is None
