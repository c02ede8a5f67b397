"""`d2d sweep`"""

from pathlib import Path
from typing import Annotated

import typer

from offline_tool.cli.console import note, progress
from offline_tool.cli.options import CsvOutputOption, JobsOption, SetOption
from offline_tool.errors import InputError
from offline_tool.files.atomic import protect_inputs
from offline_tool.files.output import open_output


def sweep(
    scenario: Annotated[Path, typer.Argument(metavar="SCENARIO", help="The link to start from.")],
    vary: Annotated[
        list[str],
        typer.Option(
            metavar="K=START:STOP:COUNT",
            help="The scenario key to vary, and its values. Add :log for a log scale, or list "
            "values as K=A,B,C. A second --vary gives a family of curves.",
        ),
    ],
    log: Annotated[bool, typer.Option("--log", help="Put the first key on a log scale.")] = False,
    compare: Annotated[
        bool, typer.Option("--compare", help="Add FD only, HD only and the adaptive bound.")
    ] = False,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also draw a .png, .svg or .pdf.")
    ] = None,
    plotted: Annotated[
        str, typer.Option("--y", metavar="COLUMN", help="The column to draw.")
    ] = "throughput",
    output: CsvOutputOption = None,
    overrides: SetOption = None,
    jobs: JobsOption = None,
) -> None:
    """Solve a scenario over a range of one or two keys, as CSV."""
    from offline_tool.bulk.columns import COMPARISONS, LABELS
    from offline_tool.bulk.sweep import Sweep, points_csv
    from offline_tool.bulk.vary import parse_variation
    from offline_tool.scenario.toml import load_values, read_overrides

    if len(vary) > 2:
        raise InputError("--vary is given more than twice; fix the other keys with --set")
    protect_inputs(output, scenario)
    base = load_values(scenario) | read_overrides(overrides or ())
    plan = Sweep(base, parse_variation(vary[0], log), *map(parse_variation, vary[1:]))
    if plot:
        from offline_tool.bulk.sweep_chart import check_drawable, sweep_chart
        from offline_tool.plots.canvas import check_picture_path
        from offline_tool.plots.chart import plot_chart

        check_drawable(plan, plotted)
        check_picture_path(plot)

    with open_output(output) as write:
        with progress("Solving", plan.size) as advance:
            points = plan.run([*LABELS, *(COMPARISONS if compare else ())], jobs, advance)
        if plot:
            plot_chart(sweep_chart(plan, points, plotted), plot)
            note(f"wrote {plot}")
        write(points_csv(points))
