"""Find, open and reopen a serial port. Every failure becomes a `DeviceError`."""

import errno
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

import serial
from serial.tools.list_ports import comports
from serial.tools.list_ports_common import ListPortInfo

from offline_tool.device.profiles import Profile, known_boards
from offline_tool.errors import DeviceError, InputError

_BAUDRATE = 115_200
_WRITE_LIMIT_S = 3
_CURES = {
    errno.ENOENT: "does not exist: plug the board in, or leave --port out to look for it",
    errno.EACCES: "is not yours to open: close other programs on it, or join its group (dialout)",
    errno.EBUSY: "is busy: close the program that holds it",
    errno.EAGAIN: "is busy: close the program that holds it",
}


class Port:
    """An open port. `name` is anything that pyserial opens; None takes the only attached board."""

    def __init__(self, name: str | None, profile: Profile | None = None) -> None:
        attached = comports()
        self.name = name or only_board(attached)
        usb = next((each for each in attached if each.device == self.name), None)
        self._serial_number = usb.serial_number if usb else None
        self._profile = profile or (_profile_for(usb) if usb else None)
        self.serial = self._open()

    def _open(self) -> serial.Serial:
        try:
            line = serial.serial_for_url(
                self.name, _BAUDRATE, do_not_open=True, write_timeout=_WRITE_LIMIT_S, exclusive=True
            )
            if self._profile:  # Before it opens: a glitch on these lines resets an ESP32.
                line.dtr, line.rts = self._profile.dtr, self._profile.rts
            line.open()
        except ValueError as error:
            raise InputError(f"{self.name} is no port that pyserial knows: {error}") from None
        except OSError as error:
            cure = _CURES.get(error.errno or 0, f"cannot be opened as a serial port: {error}")
            raise DeviceError(f"{self.name} {cure}") from None
        return line

    def reopen(self, deadline: float) -> None:
        """A hard reset drops native USB, and the board may come back under another name."""
        self.close()
        while True:
            time.sleep(0.2)
            for usb in comports():
                if self._serial_number and usb.serial_number == self._serial_number:
                    self.name = usb.device
            try:
                self.serial = self._open()
            except DeviceError:
                if time.monotonic() > deadline:
                    raise
            else:
                return

    @contextmanager
    def guarded(self) -> Iterator[None]:
        try:
            yield
        except serial.SerialTimeoutException:
            raise DeviceError(f"{self.name} takes no data: reset the board") from None
        except OSError as error:
            raise PortLostError(f"lost {self.name} ({error}): check the cable") from None

    def write(self, data: bytes) -> None:
        with self.guarded():
            self.serial.write(data)

    def read(self, timeout_s: float) -> bytes:
        """What has come, after waiting at most `timeout_s` for the first byte."""
        with self.guarded():
            if self.serial.timeout != timeout_s:
                self.serial.timeout = timeout_s
            return self.serial.read(max(1, self.serial.in_waiting))

    def close(self) -> None:
        with suppress(OSError):
            self.serial.close()


class PortLostError(DeviceError):
    """The port went away while it was open."""


def only_board(attached: Sequence[ListPortInfo]) -> str:
    found = [usb for usb in attached if _profile_for(usb)]
    if len(found) == 1:
        return found[0].device
    candidates = ", ".join(f"{usb.device} ({usb.description})" for usb in found or attached)
    if found:
        raise InputError(f"several boards are attached: choose with --port among {candidates}")
    others = f"name one of {candidates} with --port" if attached else "plug one in"
    raise DeviceError(f"no known board is attached: {others}, or start one with `d2d emulate unix`")


def _profile_for(usb: ListPortInfo) -> Profile | None:
    if usb.vid is None:
        return None
    usb_id = f"{usb.vid:04x}:{usb.pid:04x}"
    return next((each.profile for each in known_boards() if usb_id in each.profile.usb_ids), None)
