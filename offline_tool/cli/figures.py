"""`d2d figures`"""

from typing import Annotated

import typer

from offline_tool.cli.console import note, progress
from offline_tool.cli.options import FolderOption
from offline_tool.errors import InputError
from offline_tool.files.atomic import make_folder, write_atomically


def figures(
    folder: FolderOption,
    only: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Draw just this one, such as fig4a. May be repeated."),
    ] = None,
) -> None:
    """Redraw the paper's figures, and two more, as PNG and CSV."""
    from offline_tool.figures import FIGURES
    from offline_tool.plots.chart import plot_chart

    names = list(dict.fromkeys(name.lower() for name in only or FIGURES))
    for name in names:
        if name not in FIGURES:
            raise InputError(f"there is no figure {name!r}; choose from {', '.join(FIGURES)}")
    make_folder(folder)
    with progress("Drawing", len(names)) as advance:
        for name in names:
            chart = FIGURES[name]()
            plot_chart(chart, folder / f"{name}.png")
            write_atomically(folder / f"{name}.csv", chart.csv())
            advance(1)
    note(f"wrote {', '.join(names)} into {folder}, each as PNG and CSV")
