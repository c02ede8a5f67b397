"""The option that every device command shares."""

from typing import Annotated

import typer

PortOption = Annotated[
    str | None,
    typer.Option(
        "--port",
        metavar="PORT",
        help="The board's serial port, such as /dev/ttyACM0, COM3 or rfc2217://host:2217. "
        "Default: the only attached board.",
    ),
]
