"""The options that describe a log of received powers."""

from typing import Annotated

import typer

RssiOption = Annotated[
    str | None,
    typer.Option(
        metavar="COL",
        help="The column with the received power in dBm: its name, or its number counted from 1. "
        "It is needed only where several columns could be meant.",
    ),
]
TxDbmOption = Annotated[
    float | None,
    typer.Option(metavar="P", help="The power that was sent while logging, in dBm."),
]
NoiseDbmOption = Annotated[
    float | None,
    typer.Option(
        metavar="N",
        help="The receiver's noise in dBm, to take off each reading. "
        "Without it, a reading counts as the signal alone.",
    ),
]
