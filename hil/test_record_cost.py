"""What `d2d record` costs a link, at the pins of the emulated Pico."""

from itertools import repeat

import pytest

from firmware.history import SLOTS_KEPT
from hil.rig.air import FULL_DUPLEX
from host_tests.files.command import csv_rows

SLOTS = SLOTS_KEPT + 24  # More than the ring holds, so that a slot could be missed.


def data_share(report):
    """The share of the air's time in which Alice sent data."""
    first, *_, last = ended = [burst for burst in report.data if burst.end_us]
    return sum(burst.end_us - burst.at_us for burst in ended[:-1]) / (last.at_us - first.at_us)


@pytest.mark.only("pico")
def test_recording_misses_no_slot_and_costs_under_a_twentieth_of_the_data(in_the_air):
    nodes = in_the_air("solo")
    nodes.air.play(repeat(FULL_DUPLEX))
    undisturbed = data_share(nodes.run(5))
    began_us = nodes.air.now_us
    done = nodes.alice.d2d("record", "--slots", SLOTS)
    cost = 1 - data_share(nodes.link.report(began_us)) / undisturbed
    print(f"recording cost {cost:.1%} of the data time; {done.stderr}")
    numbers = [int(row["slot"]) for row in csv_rows(done.stdout)]
    assert numbers == list(range(numbers[0], numbers[0] + SLOTS))
    assert 0 < cost < 0.05
