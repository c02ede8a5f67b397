"""An outcome beside its theory, for people and as JSON."""

from dataclasses import asdict

from rich import box
from rich.table import Table

from offline_tool.simulation.estimates import Estimate
from offline_tool.simulation.metrics import Metrics
from offline_tool.simulation.run import Outcome

_LABELS = {
    "throughput": "secrecy throughput, bit/s/Hz",
    "fd_share": "share of slots: FD",
    "hd_share": "  HD",
    "silent_share": "  silent",
    "alice_mean_mw": "mean power, mW: Alice",
    "bob_mean_mw": "  Bob",
    "outage_rate": "secrecy outage",
    "peak_outage_rate": "outage at peak power",
    "fd_peak_outage_rate": "  FD",
    "hd_peak_outage_rate": "  HD",
}


def as_json(outcome: Outcome, theory: Metrics[float]) -> dict[str, object]:
    estimates: dict[str, Estimate | None] = vars(outcome.metrics)
    return {
        **{name: each.value if each else None for name, each in estimates.items()},
        **{name: value for name, value in vars(outcome).items() if name != "metrics"},
        "intervals": {
            name: [each.low, each.high] if each else None for name, each in estimates.items()
        },
        "theory": asdict(theory),
    }


def as_table(outcome: Outcome, theory: Metrics[float], theory_heading: str) -> Table:
    table = Table("", box=box.SIMPLE_HEAD, pad_edge=False)
    for heading in ("simulated", "95 % interval", theory_heading):
        table.add_column(heading, justify="right", overflow="fold")
    for name, label in _LABELS.items():
        estimate, expected = getattr(outcome.metrics, name), getattr(theory, name)
        if estimate or expected is not None:
            table.add_row(
                label,
                f"{estimate.value:#.4g}" if estimate else "no slots",
                f"{estimate.low:#.4g} to {estimate.high:#.4g}" if estimate else "",
                "" if expected is None else f"{expected:#.4g}",
            )
    table.add_row("connection failures", f"{outcome.connection_failures:,}", "", "0")
    table.add_row("power violations", f"{outcome.power_violations:,}", "", "0")
    return table
