"""A port that cannot serve gets one line that names the cause, and status 1."""

import sys
from contextlib import closing

import pytest
from serial.tools.list_ports_common import ListPortInfo

from host_tests.files.command import d2d
from offline_tool.device.port import Port, only_board
from offline_tool.errors import DeviceError, InputError

needs_terminal = pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")


@pytest.fixture
def silent():
    from offline_tool.emulators.terminal import Terminal

    with closing(Terminal()) as terminal:
        yield terminal.port


def error_of(*arguments, status=1):
    result = d2d(*arguments)
    assert (result.returncode, result.stdout, result.stderr.count("\n")) == (status, "", 1)
    return result.stderr


def usb(device, vid=None, pid=None):
    info = ListPortInfo(device, skip_link_detection=True)
    info.vid, info.pid = vid, pid
    return info


@needs_terminal
@pytest.mark.parametrize("command", ["status", "check", "flash", "restart"])
def test_a_missing_port(command, tmp_path):
    assert "does not exist: plug the board in" in error_of(command, "--port", tmp_path / "ttyACM9")


@needs_terminal
def test_a_file_that_is_no_port(tmp_path):
    (tmp_path / "link.bin").write_bytes(b"kept")
    assert "cannot be opened as a serial" in error_of("flash", "--port", tmp_path / "link.bin")
    assert (tmp_path / "link.bin").read_bytes() == b"kept"


def test_a_url_that_pyserial_does_not_know():
    assert "no port that pyserial knows" in error_of("status", "--port", "pigeon://", status=2)


@needs_terminal
def test_a_busy_port(silent):
    with closing(Port(silent)):
        assert "is busy: close the program" in error_of("status", "--port", silent)


@needs_terminal
def test_a_silent_port(silent):
    assert "(nothing came)" in error_of("status", "--port", silent)


@needs_terminal
def test_a_board_without_micropython(silent):
    assert "install it from https://micropython.org" in error_of("flash", "--port", silent)


def test_an_echo_of_the_request_is_no_reply():
    assert "no reply to `hello`" in error_of("status", "--port", "loop://")


def test_the_only_known_board_is_taken():
    attached = [usb("COM1"), usb("COM3", 0x2E8A, 0x0005), usb("COM4", 0x1234, 0x5678)]
    assert only_board(attached) == "COM3"


def test_several_boards_are_listed():
    with pytest.raises(InputError, match=r"several boards.*COM3.*COM5"):
        only_board([usb("COM3", 0x2E8A, 0x0005), usb("COM5", 0x10C4, 0xEA60)])


def test_without_a_known_board_the_other_ports_are_listed():
    with pytest.raises(DeviceError, match=r"no known board.*COM1.*d2d emulate unix"):
        only_board([usb("COM1")])
