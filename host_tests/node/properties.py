"""What must hold for any bytes on the serial port. Hypothesis and atheris both call these."""

from firmware.frame import Receiver, seal, unseal
from firmware.settings import FRAME_BYTES
from firmware.slots import Slots
from firmware.station import Station

REQUEST = b"#00002a hello"


def requests_in(data):
    unread = list(data[::-1])
    receiver = Receiver(lambda: unread.pop() if unread else -1)
    found = []
    while unread:
        if receiver.poll(7) and (request := receiver.take()):
            found.append(request)
    return found


def noise_hides_no_request(noise):
    *earlier, last = requests_in(noise + seal(REQUEST) + b"\n")
    assert last == REQUEST
    assert all(seal(request) in noise and len(request) < FRAME_BYTES for request in earlier)


def any_request_gets_a_sound_reply(text, blob):
    """Whatever a frame with a right CRC says, the node answers it and keeps its blob."""
    station = Station(Slots())
    station.adopt(blob.data)
    for request in requests_in(seal(b"#" + text) + b"\n"):
        reply = station.answer(request)
        assert reply.endswith(b"\n")
        assert all(32 <= byte < 127 for byte in reply.partition(b" ")[2][:-1])
        assert unseal(reply[:-1]).split(b" ")[1] in (b"ok", b"no")
    assert station.checksum == blob.checksum
