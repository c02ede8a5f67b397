"""`d2d inspect`: validate a blob and say what it holds."""

from pathlib import Path
from typing import Annotated

import typer

from offline_tool.cli.console import note, print_json, warn
from offline_tool.cli.options import JsonOption


def inspect(
    blob: Annotated[Path, typer.Argument(help="A blob that `d2d solve -o` wrote.")],
    as_json: JsonOption = False,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the decision map into this image.")
    ] = None,
) -> None:
    """Verify a blob and its promises, and print what it holds."""
    from offline_tool.blob.reader import load_blob
    from offline_tool.cli.blob_report import BlobReport
    from offline_tool.files.atomic import protect_inputs

    protect_inputs(plot, blob)
    report = BlobReport.verified(load_blob(blob))
    for message in report.warnings():
        warn(message)
    if plot:
        from offline_tool.plots.decision_map import plot_decision_map

        plot_decision_map(report.blob, plot)
        note(f"wrote {plot}")
    if as_json:
        print_json(report.summary())
    else:
        report.print()
