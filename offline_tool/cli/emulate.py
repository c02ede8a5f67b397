"""`d2d emulate`"""

import signal
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from offline_tool import emulators
from offline_tool.cli.console import note, warn
from offline_tool.errors import InputError


def emulate(
    target: Annotated[str, typer.Argument(metavar="TARGET", help="unix, pico or microbit.")],
    image: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="The Pico's .uf2 (or D2D_PICO_IMAGE), or a micro:bit's .hex."
        ),
    ] = None,
) -> None:
    """Start a real MicroPython behind a serial port, and print that port."""
    if target not in emulators.TARGETS:
        raise InputError(f"no emulator called {target}: choose unix, pico or microbit")

    def announce(port: str) -> None:
        print(port, flush=True)
        first = "push" if port.startswith("socket:") else "flash"
        note(f"Running until Ctrl-C. Next: d2d {first} BLOB --port {port}")

    # A shell starts a background job with SIGINT ignored, and a closed terminal sends SIGHUP.
    for name in ("SIGINT", "SIGHUP"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        emulators.serve(available(target), announce, image)


def available(target: str) -> str:
    """`target`, or its stand-in on this platform."""
    if target == "unix" and not emulators.has_unix_port():
        warn(emulators.NO_UNIX_PORT)
        return "cpython"
    return target
