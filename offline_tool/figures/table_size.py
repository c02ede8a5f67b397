"""What a larger table buys."""

from offline_tool.figures.links import LONG_LINK, PAPER, WEAK_CANCELLATION
from offline_tool.optimiser import solve
from offline_tool.plots.chart import Axis, Chart, Curve
from offline_tool.quantiser import blob_throughput, build_blob

_SIZES = ((2, 1), *((side, side) for side in (2, 3, 4, 6, 8, 12, 16, 24, 32)))


def throughput_against_table_size() -> Chart:
    curves = []
    links = {"paper": PAPER, "weak cancellation": WEAK_CANCELLATION, "long link": LONG_LINK}
    for index, (name, link) in enumerate(links.items()):
        designs = [solve(link.replace(bands=bands, rates=rates)) for bands, rates in _SIZES]
        carried = [blob_throughput(build_blob(design)) for design in designs]
        bound = [designs[0].adaptive_bound] * len(designs)
        curves += [
            Curve(f"{name}, bound", bound, marker=index, dash=index + 1, has_markers=False),
            Curve(f"{name}, blob", carried, marker=index),
        ]
    return Chart(
        "Throughput against table size",
        Axis("entries", "table size, bands × rates (entries)", log=True),
        Axis("throughput", "secrecy throughput Ω_s (bit/s/Hz)"),
        [bands * rates for bands, rates in _SIZES],
        curves,
        "Exact model. The first point is the paper's table, 2 × 1; the others are square. "
        "The adaptive bound chooses P_B, R_C and R_S afresh in each slot.",
    )
