import runpy
import sys
import zlib
from unittest import mock

from hypothesis import given
from hypothesis import strategies as st

import firmware.crc
from firmware.frame import seal
from firmware.settings import FRAME_BYTES
from host_tests.blob.samples import solved
from host_tests.blob.test_reader import seeded
from host_tests.node.properties import (
    REQUEST,
    any_request_gets_a_sound_reply,
    noise_hides_no_request,
    requests_in,
)

WORDS = [
    "put",
    "commit",
    "decide",
    "batch",
    "explain",
    "read",
    "store",
    "0",
    "-1",
    "9" * 30,
    "AAAA",
]
PIECES = st.one_of(st.binary(max_size=20), st.sampled_from([b"#", b"\n", b"*", seal(b"#1 a")]))


@seeded
@given(st.lists(PIECES).map(b"".join))
def test_no_noise_hides_the_next_request_or_makes_one_up(noise):
    noise_hides_no_request(noise)


@seeded
@given(st.lists(st.sampled_from(WORDS) | st.text(max_size=5), max_size=5))
def test_any_request_gets_a_sound_reply(words):
    any_request_gets_a_sound_reply(" ".join(["1", *words]).encode(), solved())


def test_every_single_bit_flip_of_a_request_is_ignored():
    line = seal(REQUEST)
    for at in range(len(line)):
        for bit in range(8):
            assert not requests_in(
                line[:at] + bytes([line[at] ^ 1 << bit]) + line[at + 1 :] + b"\n"
            )


def test_a_request_may_fill_the_frame_and_no_more():
    longest = REQUEST.ljust(FRAME_BYTES - len(seal(b"")))
    assert requests_in(seal(longest) + b"\r\n") == [longest]
    assert requests_in(seal(longest + b" ") + b"\r\n") == []


@seeded
@given(st.binary(), st.integers(0, 2**32 - 1))
def test_the_crc_of_a_board_without_binascii_is_zlibs(data, start):
    with mock.patch.dict(sys.modules, binascii=None):
        crc32 = runpy.run_path(firmware.crc.__file__)["crc32"]
    assert crc32 is not zlib.crc32
    assert crc32(data, start) == zlib.crc32(data, start)
