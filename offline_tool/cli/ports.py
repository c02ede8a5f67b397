"""The option that every device command shares."""

from typing import Annotated

import typer

PortOption = Annotated[
    str | None,
    typer.Option(
        "--port",
        metavar="PORT",
        help="Anything that pyserial opens. Default: the only attached board.",
    ),
]
