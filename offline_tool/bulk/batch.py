"""A blob for each link, and a summary of them all."""

from collections.abc import Generator, Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path

from offline_tool.bulk.columns import LABELS, design_value
from offline_tool.bulk.file_names import file_stems
from offline_tool.bulk.links import LinkRow
from offline_tool.bulk.parallel import map_in_order
from offline_tool.errors import D2DError
from offline_tool.files.atomic import write_atomically
from offline_tool.files.output import Cell, csv_bytes
from offline_tool.optimiser import solve
from offline_tool.quantiser import blob_throughput, build_blob

SUMMARY_FILE = "summary.csv"
BLOB_SUFFIX = ".bin"
_COLUMNS = ("name", *LABELS, "blob", "blob_throughput", "blob_bytes", "line", "error")


@dataclass(frozen=True)
class LinkResult:
    line: int
    name: str
    path: Path
    """Where the blob is, or would have been."""
    error: str = ""
    figures: Mapping[str, Cell] = field(default_factory=dict)
    breaks_bound: bool = False
    """The approximate model gave a design whose true outage is above ε."""


def build_links(
    links: Sequence[LinkRow], folder: Path, workers: int | None = None
) -> Generator[LinkResult, None, None]:
    """Solve each link and write its blob, in the table's order. A failure is a result too."""
    paths = [folder / (stem + BLOB_SUFFIX) for stem in file_stems([link.name for link in links])]
    with closing(map_in_order(_build_link, list(zip(links, paths, strict=True)), workers)) as built:
        for result, data in built:
            yield _write(result, data)


def summary_csv(results: Iterable[LinkResult]) -> bytes:
    rows = (
        {"name": result.name, "line": result.line, "error": result.error, **result.figures}
        for result in results
    )
    return csv_bytes(_COLUMNS, ([row.get(column) for column in _COLUMNS] for row in rows))


def _build_link(job: tuple[LinkRow, Path]) -> tuple[LinkResult, bytes | None]:
    link, path = job
    if link.scenario is None:
        return LinkResult(link.line, link.name, path, link.error), None
    try:
        design = solve(link.scenario)
        blob = build_blob(design)
    except D2DError as error:
        return LinkResult(link.line, link.name, path, str(error)), None
    figures: dict[str, Cell] = {
        **{column: design_value(design, column) for column in LABELS},
        "blob": path.name,
        "blob_throughput": blob_throughput(blob),
        "blob_bytes": len(blob.data),
    }
    breaks_bound = design.worst_outage > link.scenario.max_outage
    return LinkResult(link.line, link.name, path, "", figures, breaks_bound), blob.data


def _write(result: LinkResult, data: bytes | None) -> LinkResult:
    """Runs in the main process, because a terminated worker would leave a temporary file."""
    try:
        if data is not None:
            write_atomically(result.path, data)
    except D2DError as error:
        return LinkResult(result.line, result.name, result.path, str(error))
    return result
