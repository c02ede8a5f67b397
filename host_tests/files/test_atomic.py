import errno
import os
import stat

import pytest

from offline_tool.errors import InputError
from offline_tool.files.atomic import make_folder, open_atomically, protect_inputs, write_atomically
from offline_tool.files.output import csv_bytes

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs modes, links and named pipes")


@pytest.fixture
def old(tmp_path):
    path = tmp_path / "out"
    path.write_bytes(b"old")
    return path


def test_the_new_content_appears_only_when_it_is_whole(old):
    with open_atomically(old) as stream:
        stream.write(b"new")
        stream.flush()
        assert old.read_bytes() == b"old"
    assert old.read_bytes() == b"new"
    assert os.listdir(old.parent) == ["out"]


def test_an_interrupt_leaves_the_old_file_and_no_draft(old):
    def write_half():
        with open_atomically(old) as stream:
            stream.write(b"ne")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        write_half()
    assert old.read_bytes() == b"old"
    assert os.listdir(old.parent) == ["out"]


@pytest.mark.parametrize("step", ["fsync", "replace"])
def test_a_full_disk_is_named_and_leaves_the_old_file(old, monkeypatch, step):
    def fail(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, step, fail)
    with pytest.raises(InputError, match="out: no space left"):
        write_atomically(old, b"new")
    assert old.read_bytes() == b"old"
    assert os.listdir(old.parent) == ["out"]


def test_a_place_that_cannot_hold_the_output_is_named(old):
    with pytest.raises(InputError, match="is a folder"):
        write_atomically(old.parent, b"new")
    with pytest.raises(InputError, match="no folder"):
        write_atomically(old.parent / "absent" / "out", b"new")
    with pytest.raises(InputError, match="is a file"):
        make_folder(old)


def test_an_output_may_not_replace_an_input(old):
    protect_inputs(old.parent / "other", old, None)
    with pytest.raises(InputError, match="also an input"):
        protect_inputs(old.parent / "." / "out", None, old)


@posix_only
def test_a_link_stays_a_link_and_its_file_keeps_its_mode(old):
    old.chmod(0o640)
    link = old.with_name("link")
    link.symlink_to(old)
    write_atomically(link, b"new")
    assert link.is_symlink()
    assert old.read_bytes() == b"new"
    assert stat.S_IMODE(old.stat().st_mode) == 0o640


@posix_only
def test_a_pipe_is_written_into_and_not_replaced(tmp_path):
    pipe = tmp_path / "pipe"
    os.mkfifo(pipe)
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        write_atomically(pipe, b"new")
        assert reader.read() == b"new"
    assert pipe.is_fifo()


def test_csv_keeps_numbers_as_numbers_and_text_as_text():
    rows = [["=1+1", -2.5], [" @a", None], ["a;=b", float("nan")], ["a,b", 3]]
    assert csv_bytes(["x", "y"], rows) == b"x,y\n'=1+1,-2.5\n' @a,\na;'=b,\n\"a,b\",3\n"
