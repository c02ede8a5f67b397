"""`d2d calibrate`"""

import math
import sys
from contextlib import closing, suppress
from typing import TYPE_CHECKING, Annotated

import typer

from offline_tool.cli.console import note, progress, warn
from offline_tool.cli.options import board_names, completions
from offline_tool.cli.ports import PortOption
from offline_tool.errors import CheckError, DeviceError, InputError

if TYPE_CHECKING:
    from offline_tool.device.calibration.line import Line
    from offline_tool.device.calibration.meter import Meter
    from offline_tool.device.calibration.setup import Setup

_MAX_RESIDUAL_DB = 1.0
"""A good logarithmic detector stays within this of its fitted line. A higher limit would accept
poorer detectors, and could miss a stuck bit of the attenuator."""
_NOISE_MARGIN_DB = 1.0
"""The user is warned if the measured noise is this far above the design's. The noise is read by
extrapolating the detector's line, so a smaller margin would give false warnings."""
_LEAVE_RAW_REPL = b"\r\x02"  # Ctrl-B returns to the normal prompt, and does not start the node.


def calibrate(
    loss_db: Annotated[
        float,
        typer.Option(metavar="DB", help="The known loss from the transmitter to Bob's receiver."),
    ],
    port: PortOption = None,
    board: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="The name or the folder of the board's profile. Default: the one last flashed.",
            autocompletion=board_names,
        ),
    ] = None,
    transmitter: Annotated[
        str | None,
        typer.Option(
            metavar="alice|bob",
            help="The transmitter that --loss-db applies to. Default: bob on Bob's node, and "
            "alice on any other.",
            autocompletion=completions("alice", "bob"),
        ),
    ] = None,
    yes: Annotated[bool, typer.Option("--yes", "-y", help="Transmit without asking.")] = False,
) -> None:
    """Transmit to find wiring faults and calibrate the detectors.

    Join the transmitter to Bob's receiver through a known loss first. The command says what it
    will send, asks, and prints the calibration as lines for board.toml.
    """
    from offline_tool.device.calibration.meter import open_meter
    from offline_tool.device.calibration.setup import SENDERS, Setup, read_installed
    from offline_tool.device.install.interpreter import ask_interpreter, choose_board
    from offline_tool.device.port import Port
    from offline_tool.device.profiles import load_board
    from offline_tool.device.repl import Repl

    if not 0 <= loss_db <= 200:
        raise InputError(f"--loss-db must be from 0 to 200, not {loss_db:g}: a loss is positive")
    if transmitter not in (None, *SENDERS):
        raise InputError(f"--transmitter must be alice or bob, not {transmitter}")
    wanted = load_board(board) if board else None
    with closing(Port(port, wanted.profile if wanted else None)) as opened:
        installed = read_installed(opened)
        setup = Setup.of(installed, wanted, transmitter)
        _announce(setup, loss_db)
        if not yes:
            _ask()
        repl = Repl(opened)
        try:
            choose_board(ask_interpreter(repl), setup.board)
            faults = _measure(open_meter(repl, setup), setup, loss_db)
        finally:
            with suppress(DeviceError):
                opened.write(_LEAVE_RAW_REPL)
            note("The node is stopped, with both enable pins low.")
            note(f"`d2d restart` or a reset starts it again, in the role {installed.role}.")
    for fault in faults:
        note(f"fault: {fault}")
    if faults:
        raise CheckError("the board failed: mend it, and calibrate again before it runs a link")


def _announce(setup: "Setup", loss_db: float) -> None:
    note("This stops the node, and transmits bursts of a few milliseconds:")
    for sender in setup.senders:
        codes = setup.codes(sender)
        low_dbm, high_dbm = setup.dbm(sender, codes[0]), setup.dbm(sender, codes[-1])
        note(
            f"  {sender.title()} at {low_dbm:g} to {high_dbm:g} dBm, "
            f"within the blob's budget of {setup.budget_dbm(sender):g} dBm"
        )
    note(f"The loss from {setup.senders[0].title()}'s amplifier to the receiver is {loss_db:g} dB.")
    note("Work on cables or in a shielded room, with every other transmitter off.")


def _ask() -> None:
    print("Transmit? [y/N] ", end="", file=sys.stderr, flush=True)
    answer = sys.stdin.readline() if sys.stdin else ""
    if not answer.endswith("\n") or not sys.stdin.isatty():
        note("")
    if answer.strip().lower() not in ("y", "yes"):
        raise InputError("nothing was sent: answer y, or give --yes")


def _measure(meter: "Meter", setup: "Setup", loss_db: float) -> list[str]:
    """Print the calibration of each detector that works, and return the faults."""
    from offline_tool.device.calibration.faults import diagnose
    from offline_tool.device.calibration.line import fit_line

    with progress("Checking the wiring", None):
        found = diagnose(meter, setup)
    if not found.usable:
        return found.faults
    sender, readings = setup.senders[0], []
    codes = setup.codes(sender)
    with progress("Stepping the attenuator", len(codes)) as advance:
        for code in codes:
            readings.append(meter(sender, code, sender))
            advance(1)

    dbm = [setup.dbm(sender, code) - loss_db for code in codes]
    noise_dbm = setup.blob.scenario.bob_noise_dbm if setup.blob.scenario else -math.inf
    lines = {}
    for name in found.usable:
        mv, detector = [reading[name] for reading in readings], getattr(setup.wiring, name)
        try:
            line = fit_line(dbm, mv, found.idle[name], detector, setup.wiring.adc_mv, noise_dbm)
        except CheckError as error:
            found.faults.append(f"the {name} detector cannot be calibrated: {error}")
            continue
        if line.worst_residual_db <= _MAX_RESIDUAL_DB:
            lines[name] = line
        else:
            found.faults.append(
                f"the {name} detector is up to {line.worst_residual_db:.1f} dB off its line: "
                "check each of the attenuator's bits, and the detector's min_mv and max_mv"
            )
    _print_lines(lines, noise_dbm)
    return found.faults


def _print_lines(lines: "dict[str, Line]", design_noise_dbm: float) -> None:
    if lines:
        print("[wiring]")
    for name, line in lines.items():
        print(
            f"# worst residual {line.worst_residual_db:.2f} dB, over {line.points} points "
            f"from {line.lowest_dbm:g} to {line.highest_dbm:g} dBm\n"
            f"{name} = {{ mv_per_db = {line.mv_per_db:.3f}, "
            f"intercept_dbm = {line.intercept_dbm:.2f} }}"
        )
    # A detector's own floor can only raise its idle reading, so the lowest is nearest the truth.
    noise_dbm = min((line.noise_dbm or -math.inf for line in lines.values()), default=-math.inf)
    if noise_dbm > design_noise_dbm + _NOISE_MARGIN_DB > -math.inf:
        warn(
            f"the idle receiver reads {noise_dbm:.1f} dBm, above the blob's bob_noise_dbm of "
            f"{design_noise_dbm:g}: put that in the scenario, or Bob will not decode every slot"
        )
