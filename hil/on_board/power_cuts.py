"""Cut the power at every write and erase of a blob's update, on a real file system in RAM.

An update runs once while the device records it. Replaying the first n operations, and a part of
the next, then gives exactly the image that a cut at that moment leaves.
"""

import os
from binascii import hexlify

from firmware.slots import Slots
from firmware.station import Station

MOUNT = "/d2d-ram"
BLOCK_BYTES = 512
NO_BLOB = -1
HOME = os.getcwd()


class Device:
    def __init__(self, image):
        self.image = bytearray(image)
        self.operations = []

    def readblocks(self, block, buffer, offset=0):
        at = block * BLOCK_BYTES + offset
        buffer[:] = self.image[at : at + len(buffer)]

    def writeblocks(self, block, data, offset=0):
        for skip in range(0, len(data), BLOCK_BYTES):
            at, piece = block * BLOCK_BYTES + offset + skip, bytes(data[skip : skip + BLOCK_BYTES])
            self.operations.append((at, piece))
            self.image[at : at + len(piece)] = piece

    def ioctl(self, operation, block):
        if operation == 6:
            self.writeblocks(block, b"\xff" * BLOCK_BYTES)
        return {4: len(self.image) // BLOCK_BYTES, 5: BLOCK_BYTES}.get(operation, 0)


def tears_of(kind, data):
    """What an interrupted operation may leave in place of `data`, from its start."""
    half = len(data) // 2
    if kind == "clean":
        return [b""]
    if kind == "torn":
        return [data[:1], data[:half], data[:-1]]
    # The sector was erased and only partly programmed, or holds noise.
    return [
        data[:half] + b"\xff" * half,
        b"\xff" * len(data),
        bytes(x * 73 + 41 & 255 for x in data),
    ]


def cuts(image, operations, kind):
    image = bytearray(image)
    for at, data in operations:
        for left in tears_of(kind, data):
            cut = bytearray(image)
            cut[at : at + len(left)] = left
            yield cut
        image[at : at + len(data)] = data
    yield image  # Just after the last operation.


def boot(system, image, act=None):
    """Start a node on `image`, and let `act` work on it. Returns its device and its blob's CRC."""
    device = Device(image)
    try:
        os.mount(system(device), MOUNT)
    except OSError:
        return device, NO_BLOB
    try:
        os.chdir(MOUNT)
        station = Station(Slots())
        station.load()
        if act:
            act(station)
        return device, station.checksum
    finally:
        os.chdir(HOME)
        os.umount(MOUNT)


def pushing(blob):
    def act(station):
        station.answer(b"#1 put 0 " + hexlify(blob))
        station.answer(b"#2 commit")

    return act


def holding(system, blob):
    device = Device(b"\xff" * 64 * BLOCK_BYTES)
    system.mkfs(device)
    return boot(system, device.image, pushing(blob))[0].image


def cut_twice(name, kind, old, new, newer):
    """Counts each (blob after the first cut, blob after the second)."""
    system, seen = getattr(os, name), {}
    image = holding(system, old)
    for first in cuts(image, boot(system, image, pushing(new))[0].operations, kind):
        before = boot(system, first)[1]
        for second in cuts(first, boot(system, first, pushing(newer))[0].operations, kind):
            after = boot(system, second)[1]
            seen[before, after] = seen.get((before, after), 0) + 1
    return seen


def when_full(name, old, new):
    """For each amount of free space: the blob after a push, after a reboot, and after each cut."""
    system, found = getattr(os, name), []
    for spare_blocks in range(14):

        def fill(station, spare_blocks=spare_blocks):
            with open("spare", "wb") as file:
                file.write(bytes(spare_blocks * BLOCK_BYTES))
            try:
                for number in range(1000):
                    with open("filler" + str(number), "wb") as file:
                        if file.write(bytes(400)) < 400:
                            break
            except OSError:
                pass
            os.remove("spare")

        image = boot(system, holding(system, old), fill)[0].image
        device, running = boot(system, image, pushing(new))
        after_cuts = {boot(system, cut)[1] for cut in cuts(image, device.operations, "torn")}
        found.append((running, boot(system, device.image)[1], list(after_cuts)))
    return found
