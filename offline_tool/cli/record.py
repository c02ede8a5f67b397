"""`d2d record`"""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from offline_tool.cli.console import note, progress, warn
from offline_tool.cli.options import CsvOutputOption
from offline_tool.cli.ports import PortOption
from offline_tool.errors import DeviceError, InputError
from offline_tool.files.output import csv_bytes, open_output

if TYPE_CHECKING:
    from offline_tool.device.watch import Stretch, Tally, Watch

COLUMNS = (
    *("slot", "gamma_ab_db", "gamma_bb_db", "link_gain_db", "leak_gain_db"),
    *("mode", "alice_dbm", "bob_dbm", "code_rate", "secrecy_rate"),
)
_STALLED_S = 5.0  # With no slot for this long, the user is told what the command is waiting for.


def record(
    slots: Annotated[
        int, typer.Option(min=1, metavar="N", help="The number of slots to record.")
    ] = 1000,
    port: PortOption = None,
    output: CsvOutputOption = None,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Also draw the recording, as PNG, SVG or PDF."),
    ] = None,
) -> None:
    """Write a CSV of what a running node measures and decides.

    It has a row for each slot. Ctrl-C ends the recording, and keeps the rows so far.
    """
    from offline_tool.device.node import connect
    from offline_tool.device.watch import Watch

    if plot:
        from offline_tool.plots.canvas import check_picture_path
        from offline_tool.plots.recording import plot_recording

        check_picture_path(plot)
        if output and output.resolve() == plot.resolve():
            raise InputError(f"--output and --plot both name {plot}: give each its own file")
    drawn: list[Stretch] = []
    written = 0
    interruption: BaseException | None = None
    with ExitStack() as stack:
        write = stack.enter_context(open_output(output))
        watch = Watch(stack.enter_context(connect(port)))
        if watch.blob.scenario is None:
            warn("the blob carries no scenario, so link_gain_db and leak_gain_db stay empty")
        advance: Callable[[int], None] | None = None
        if output or not sys.stdout.isatty():  # A bar would garble rows that scroll past.
            advance = stack.enter_context(progress("Recording", slots))
        try:
            for stretch in follow(watch, slots):
                write(format_rows(stretch, with_header=not written))
                written += len(stretch)
                if advance:
                    advance(len(stretch))
                if plot:
                    drawn.append(stretch)
        except (KeyboardInterrupt, DeviceError) as error:
            if not written:  # Keep an older file of that name, instead of an empty one.
                raise
            interruption = error
    report(replace(watch.tally, slots=written))
    if plot and drawn:
        plot_recording(drawn, watch.period_us, plot)
    if interruption:
        raise interruption


def follow(watch: "Watch", slots: int) -> Iterator["Stretch"]:
    """The next `slots` slots, with a message if none come or the blob changes."""
    checksum = watch.blob.checksum
    warn_at: float | None = time.monotonic() + _STALLED_S
    while watch.tally.slots < slots:
        for stretch in watch.fetch(slots - watch.tally.slots):
            if stretch.blob.checksum != checksum:
                checksum = stretch.blob.checksum
                note(f"the node runs blob {checksum:08x} from slot {stretch.numbers[0]} on")
            yield stretch
            warn_at = None
        if warn_at and time.monotonic() > warn_at:
            warn(f"no slot has run yet ({watch.stall_advice}); still waiting")
            warn_at = None


def format_rows(stretch: "Stretch", with_header: bool) -> bytes:
    """The rows under `COLUMNS`. A gain that was not measured and a power that is off are empty."""
    slots = stretch.slots
    columns = (
        stretch.numbers,
        stretch.gamma_ab_db,
        stretch.gamma_bb_db,
        stretch.link_gain_db.round(3),
        stretch.leak_gain_db.round(3),
        stretch.modes,
        slots.alice_dbm,
        slots.bob_dbm,
        slots.code_rate,
        slots.secrecy_rate,
    )
    text = csv_bytes(COLUMNS, zip(*(column.tolist() for column in columns), strict=True))
    return text if with_header else text.partition(b"\n")[2]


def report(tally: "Tally") -> None:
    note(f"recorded {tally.slots:,} slots: {tally.missed:,} missed, {tally.overruns:,} overruns")
    if tally.missed:
        warn(
            f"{tally.missed:,} slots were overwritten on the node before they were fetched, and "
            "show as gaps in the slot column: a longer --period-us at `d2d flash` gives the PC "
            "more time"
        )
    if tally.overruns:
        warn(f"the node fell behind its period {tally.overruns:,} times, and lost a slot or more")
    if tally.restarts:
        times = "once" if tally.restarts == 1 else f"{tally.restarts} times"
        warn(
            f"the node restarted {times}: its count began again, and the last slots before are lost"
        )
