"""`d2d simulate`"""

from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

from offline_tool.cli.console import out, print_json, progress, warn
from offline_tool.cli.options import JsonOption, SetOption
from offline_tool.errors import CheckError, DeviceError

_DESKTOP_SLOTS = 200_000
_BOARD_SLOTS = 10_000
"""More slots narrow the intervals. A board decides them over its serial line, so it gets fewer."""


def simulate(
    blob_file: Annotated[Path, typer.Argument(metavar="BLOB", help="The blob to try.")],
    slots: Annotated[
        int | None,
        typer.Option(
            min=2,
            metavar="N",
            help=f"The number of slots. Default: {_DESKTOP_SLOTS}, or {_BOARD_SLOTS} with --port.",
        ),
    ] = None,
    seed: Annotated[
        int,
        typer.Option(min=0, metavar="S", help="The random seed. The same seed gives the same run."),
    ] = 0,
    overrides: SetOption = None,
    port: Annotated[
        str | None,
        typer.Option(
            "--port", metavar="PORT", help="Let the board on this port decide. It must run BLOB."
        ),
    ] = None,
    check: Annotated[
        bool, typer.Option("--check", help="Exit with status 1 if a promise is broken.")
    ] = False,
    as_json: JsonOption = False,
) -> None:
    """Try a blob on random slots among random eavesdroppers.

    Use --set to simulate another scenario than the one that the blob was designed for.
    """
    from offline_tool.blob.reader import load_blob
    from offline_tool.scenario.toml import read_overrides
    from offline_tool.simulation import report, run
    from offline_tool.simulation.theory import predict
    from offline_tool.simulation.world import designed_scenario, world_of, world_warnings

    blob = load_blob(blob_file)
    changes = read_overrides(overrides or ())
    world = world_of(blob, changes)
    for message in world_warnings(blob, changes):
        warn(message)
    slots = slots or (_BOARD_SLOTS if port else _DESKTOP_SLOTS)
    with ExitStack() as stack:
        decider = None
        if port:
            from offline_tool.device.node import connect

            node = stack.enter_context(connect(port))
            if node.read_blob().checksum != blob.checksum:
                raise DeviceError(
                    f"the board runs another blob; first `d2d push {blob_file} --port {port}`"
                )
            decider = node.decide
        advance = stack.enter_context(progress("Simulating", slots))
        outcome = run.simulate(blob, world, slots, seed, decider, advance)

    theory = predict(blob, designed_scenario(blob))
    if as_json:
        context = {"seed": seed, "max_outage": world.max_outage, "changes": changes}
        print_json(report.as_json(outcome, theory) | context)
    else:
        out.print(report.as_table(outcome, theory, "as designed" if changes else "theory"))
        print(f"{slots:,} slots, seed {seed}, outage bound ε = {world.max_outage:g}.")
        print(f"Eavesdroppers left out would add {outcome.field_error:.1e} to an outage at most.")
        if not outcome.broken_promises:
            print("The run found no promise broken.")
    if check and outcome.broken_promises:
        raise CheckError("; ".join(outcome.broken_promises))
    for promise in outcome.broken_promises:
        warn(promise)
