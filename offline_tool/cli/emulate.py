"""`d2d emulate`"""

import signal
from contextlib import suppress
from math import inf
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from offline_tool import emulators
from offline_tool.cli.air_report import describe_air
from offline_tool.cli.console import note, warn
from offline_tool.cli.options import SetOption, completions
from offline_tool.errors import DeviceError, InputError

if TYPE_CHECKING:
    from offline_tool.emulators.air import Parts
    from offline_tool.scenario import Scenario

_CHOICES = "unix, pico, microbit or link"


def emulate(
    target: Annotated[
        str,
        typer.Argument(
            metavar="TARGET",
            help=f"What to emulate: {_CHOICES}.",
            autocompletion=completions("unix", "pico", "microbit", "link"),
        ),
    ],
    scenario: Annotated[
        Path | None,
        typer.Argument(metavar="SCENARIO", help="For link: the true channel and eavesdroppers."),
    ] = None,
    image: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="The MicroPython image to run: a .uf2 for the Pico, which D2D_PICO_IMAGE can also "
            "name, or a .hex for the micro:bit.",
        ),
    ] = None,
    seed: Annotated[
        int | None,
        typer.Option(min=0, metavar="S", help="For link: the same seed gives the same fading."),
    ] = None,
    changes: SetOption = None,
) -> None:
    """Start an emulated board, and print its serial port.

    `link` starts two nodes in an emulated radio channel, and prints Alice's port and then Bob's.
    At Ctrl-C it reports what they sent, and whether they kept the three promises.
    """
    if target not in (*emulators.TARGETS, "link"):
        raise InputError(f"no emulator called {target}: choose {_CHOICES}")
    if target != "link" and (scenario or changes or seed is not None):
        raise InputError(f"only `emulate link` takes a scenario, --set or --seed, not {target}")

    # A shell starts a background job with SIGINT ignored, and a closed terminal sends SIGHUP.
    for name in ("SIGINT", "SIGHUP"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.default_int_handler)
    if target != "link":
        with suppress(KeyboardInterrupt):
            emulators.serve(available(target), _announce, image)
    elif not scenario:
        raise InputError("`emulate link` needs a scenario, such as examples/pe4312.toml")
    elif image:
        raise InputError("`emulate link` runs the unix port, which takes no --image")
    else:
        _serve_link(scenario, changes or [], seed or 0)


def available(target: str) -> str:
    """The emulator to start for `target`: CPython, with a warning, if there is no unix port."""
    if target == "unix" and not emulators.has_unix_port():
        warn(emulators.NO_UNIX_PORT)
        return "cpython"
    return target


def _announce(port: str) -> None:
    print(port, flush=True)
    first = "push" if port.startswith("socket:") else "flash"
    note(f"Running until Ctrl-C. Next: d2d {first} BLOB --port {port}")


def _serve_link(path: Path, changes: list[str], seed: int) -> None:
    from offline_tool.scenario import load_scenario

    world = load_scenario(path, changes)
    if not emulators.has_unix_port():
        raise DeviceError(emulators.NO_LINK)

    from offline_tool.emulators.air import Air
    from offline_tool.emulators.air.unix_link import UnixLink

    air = Air(world, seed=seed)
    _warn_of_levels(world, air.parts)
    with UnixLink(air, paced=True) as link:
        with suppress(KeyboardInterrupt):
            print(*link.ports, sep="\n", flush=True)
            note("Running until Ctrl-C. Next:")
            for port, role in zip(link.ports, ("alice", "bob"), strict=True):
                note(f"  d2d flash BLOB --role {role} --port {port}")
            link.wait(lambda: False, "Ctrl-C", inf)
        report, blob = link.report(), link.stored_blob()
    note("\n".join(describe_air(report, blob)))


def _warn_of_levels(world: "Scenario", parts: "Parts") -> None:
    for key, amplifier in ("alice_levels_dbm", parts.alice), ("bob_levels_dbm", parts.bob):
        levels, settable = getattr(world, key), amplifier.levels_dbm
        if levels is None or not set(levels) <= set(settable):
            found = f"lists no {key}" if levels is None else f"has {key} that the radio lacks"
            warn(
                f"the scenario {found}, so a node may refuse its blob; solve with "
                f"--set '{key}={min(settable):g}..{max(settable):g} by 0.5', or some of those"
            )
