"""What the emulated air saw, in words."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from offline_tool.blob.reader import Blob
    from offline_tool.emulators.air import Report
    from offline_tool.emulators.air.history import Fault


def describe_air(report: "Report", blob: "Blob | None") -> Iterator[str]:
    """The report's lines. With a blob, they say what it would have carried with exact gains."""
    slots = len(report.slots)
    if not report.bursts:
        yield "The air: nothing was sent."
        return
    modes = {"FD": report.fd, "HD": report.hd, "silent": report.silent}
    shares = ", ".join(f"{mode} {count / max(slots, 1):.1%}" for mode, count in modes.items())
    yield f"The air: {slots} slots; {shares}"
    exact = f"; with exact gains {report.exact_throughput(blob):.3f}" if blob else ""
    yield f"  throughput: {report.throughput:.3f} bit/s/Hz{exact}"
    yield f"  decodable: {_verdict(report.undecodable)}"
    yield f"  within the budgets: {_verdict(report.over_budget)}"
    yield f"  secret: {_verdict(report.not_secret)}"
    yield f"  overlaps of pilots: {len(report.overlaps)}"


def _verdict(faults: "list[Fault]") -> str:
    if not faults:
        return "holds"
    first = faults[0]
    return f"BROKEN in {len(faults)} bursts, first at {first.at_us / 1e6:.3f} s ({first.what})"
