"""`d2d batch`"""

from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from offline_tool.cli.console import note, progress, warn
from offline_tool.cli.options import FolderOption, JobsOption, SetOption
from offline_tool.errors import InputError
from offline_tool.files.atomic import check_writable, make_folder, protect_inputs, write_atomically
from offline_tool.files.numbers import shorten
from offline_tool.files.text import display_name

if TYPE_CHECKING:
    from offline_tool.bulk.batch import LinkResult


def batch(
    links_file: Annotated[
        Path,
        typer.Argument(
            metavar="LINKS",
            help="A CSV with a row for each link: its name, and scenario keys as columns. "
            "Give - for standard input.",
        ),
    ],
    folder: FolderOption,
    base: Annotated[
        Path | None,
        typer.Option(
            metavar="SCENARIO", help="Take the values that a row lacks from this scenario."
        ),
    ] = None,
    overrides: SetOption = None,
    jobs: JobsOption = None,
) -> None:
    """Make a blob for each link of a spreadsheet, and a summary."""
    from offline_tool.bulk.batch import SUMMARY_FILE, build_links, summary_csv
    from offline_tool.bulk.links import read_links
    from offline_tool.scenario.toml import load_values, read_overrides

    summary = folder / SUMMARY_FILE
    protect_inputs(summary, links_file, base)
    links = read_links(
        links_file, load_values(base) if base else {}, read_overrides(overrides or ()), warn
    )
    make_folder(folder)
    check_writable(summary)

    results = []
    with (
        progress("Solving", len(links)) as advance,
        closing(build_links(links, folder, jobs)) as built,
    ):
        for result in built:
            _report(result, display_name(links_file))
            results.append(result)
            advance(1)
    write_atomically(summary, summary_csv(results))

    if optimistic := sum(result.breaks_bound for result in results):
        warn(
            f"in {optimistic:,} of the links the true outage (worst_outage) is above max_outage; "
            "use outage_model = exact to keep the bound"
        )
    failed = sum(bool(result.error) for result in results)
    note(f"wrote {summary}, and a blob for {len(results) - failed:,} of {len(results):,} links")
    if failed:
        raise InputError(f"{failed:,} of the rows gave no blob; correct them and run again")


def _report(result: "LinkResult", source: str) -> None:
    place = f"{source}, line {result.line}, {shorten(result.name)}"
    if result.error:
        stale = f" ({result.path} is from an earlier run)" if result.path.is_file() else ""
        note(f"error: {place}: {result.error}{stale}")
    elif result.path.stem != result.name:
        warn(f"{place}: that file name is taken or unsafe, so the blob is {result.path.name}")
