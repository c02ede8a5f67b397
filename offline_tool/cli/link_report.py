"""What `d2d monitor` shows: a live table on a terminal, and plain lines in a pipe."""

import math
import time
from collections import deque
from collections.abc import Iterator
from dataclasses import asdict

from rich.console import Group
from rich.live import Live
from rich.table import Table
from rich.text import Text

from firmware.history import NUMBER_MASK, SLOTS_KEPT
from offline_tool.cli.console import out
from offline_tool.device.drift import LEAST_SLOTS, Summary
from offline_tool.device.status import Counters, read_slot_loop
from offline_tool.device.watch import Stretch, Watch
from offline_tool.files.output import open_output

_REFRESH_S = 1.0
"""The time between two updates. Each update costs the link one short request."""
_TROUBLE_SHARE = 0.1
"""A counter of errors gets a sentence of advice once it grows by this share of the slots. A lower
share would report rarer errors, and also the few that every start or push causes."""
_STALLED_S = 3.0
_STALLED_PERIODS = 3
"""The link is reported as stopped once no slot has run for both this time and this many periods."""
_ADVICE_BY_COUNTER = {
    "mismatched": "Alice and Bob run different blobs, and stay silent: push the same one to both.",
    "unanswered": "The other node often fails to answer: check its power and the line to it.",
    "unmeasured": "Many pilots are in the noise or out of a detector's range, so the means are "
    "biased: see `d2d calibrate`.",
    "overruns": "The node cannot keep its period: flash it with a longer --period-us.",
    "faults": "The slot loop is raising errors: `d2d status` shows the last.",
}
_RETUNE = (
    "  d2d record --port {port} -o run.csv",
    "  d2d fit leak run.csv --into SCENARIO",
    "  d2d fit link run.csv --into SCENARIO",
    "  d2d solve SCENARIO -o link.bin",
    "  d2d push link.bin --port {port}",
)


class LinkReport:
    """The last `window` slots or so of a node, beside what its blob was designed for."""

    def __init__(self, watch: Watch, window: int) -> None:
        self.watch = watch
        self._window = window
        self._stretches: deque[Stretch] = deque()
        self._blob = watch.blob
        self._design = Summary.designed(self._blob)
        self._measured: Summary | None = None
        self._counters = deque([read_slot_loop(watch.node).counters])
        self._last_slot_at = time.monotonic()
        self._is_stalled = False

    def update(self, until_slots: int | None = None) -> None:
        """Follow the node for a second, or until the watch has seen `until_slots` in all."""
        watch, started = self.watch, time.monotonic()
        restarts, seen = watch.tally.restarts, watch.tally.slots
        while time.monotonic() < started + _REFRESH_S and watch.tally.slots != until_slots:
            most = SLOTS_KEPT if until_slots is None else until_slots - watch.tally.slots
            for stretch in watch.fetch(most):
                self._add(stretch)
        if watch.tally.slots > seen:
            self._last_slot_at = time.monotonic()
        limit_s = max(_STALLED_S, _STALLED_PERIODS * watch.period_us / 1e6)
        self._is_stalled = time.monotonic() - self._last_slot_at > limit_s
        self._measured = Summary.of(self._stretches) if self._stretches else None
        if watch.tally.restarts > restarts:
            self._counters = deque([Counters()])
        self._counters.append(read_slot_loop(watch.node).counters)
        while _increase(self._counters[1], self._counters[-1])["slots"] >= self._window:
            self._counters.popleft()

    def _add(self, stretch: Stretch) -> None:
        if stretch.blob.checksum != self._blob.checksum:  # Gains are relative to a blob's means.
            self._blob = stretch.blob
            self._design = Summary.designed(self._blob)
            self._stretches.clear()
        self._stretches.append(stretch)
        while sum(map(len, self._stretches)) - len(self._stretches[0]) >= self._window:
            self._stretches.popleft()

    @property
    def heading(self) -> str:
        watch = self.watch
        return f"{watch.role} on {watch.node.channel.port.name}, blob {self._blob.checksum:08x}"

    def figures(self) -> Iterator[tuple[str, str, str, str]]:
        """Each figure's name, its measured and its designed value, and its unit."""
        scenario = self._blob.scenario
        link_db, leak_db = (scenario.mean_link_gain_db, scenario.rho_db) if scenario else (0, 0)

        def values(summary: Summary | None) -> list[str]:
            if summary is None:
                return ["-"] * 6
            means = summary.gamma_ab.db + link_db, summary.gamma_bb.db + leak_db
            return [
                *(f"{100 * share:.1f}" for share in summary.shares.values()),
                f"{summary.throughput:.2f}",
                *("-" if math.isnan(db) else f"{db:.1f}" for db in means),
            ]

        gains = ("link gain", "leak gain") if scenario else ("gamma_ab", "gamma_bb")
        names = ("FD", "HD", "silent", "throughput", *gains)
        units = ("%", "%", "%", "bit/s/Hz", "dB", "dB")
        return zip(names, values(self._measured), values(self._design), units, strict=True)

    def counts(self) -> dict[str, str]:
        """The node's counters since its boot, and the watch's own."""
        node = [f"{count} {name}" for name, count in asdict(self._counters[-1]).items()]
        tally = self.watch.tally
        return {
            "slots": ", ".join(node[:3]),
            "trouble": ", ".join(node[3:]),
            "monitor": f"{tally.slots} seen, {tally.missed} missed, {tally.restarts} restarts",
        }

    def findings(self) -> dict[str, str]:
        """A sentence for each problem, under a key that stays the same while the problem lasts."""
        if self._is_stalled:
            return {"stalled": f"No slot is running: {self.watch.stall_advice}."}
        increase = _increase(self._counters[0], self._counters[-1])
        least = _TROUBLE_SHARE * max(increase["slots"], LEAST_SLOTS)
        found = {
            name: advice for name, advice in _ADVICE_BY_COUNTER.items() if increase[name] >= least
        }
        if not (measured := self._measured):
            return found
        drifts = {
            "link": measured.gamma_ab.drift_db(self._design.gamma_ab),
            "leak": measured.gamma_bb.drift_db(self._design.gamma_bb),
        }
        drifted = {path: db for path, db in drifts.items() if db is not None}
        if drifted:
            found["drift of " + " and ".join(drifted)] = self._drift_advice(drifted)
        return found

    def _drift_advice(self, drifted: dict[str, float]) -> str:
        what = " and ".join(
            f"the {path} is {abs(db):.1f} dB {'stronger' if db > 0 else 'weaker'}"
            for path, db in drifted.items()
        )
        has_leak = self._measured and self._measured.gamma_bb.slots
        steps = [step for step in _RETUNE if has_leak or "leak" not in step]
        if self.watch.role != "solo":
            steps[-1] += "    # and to the other node"
        commands = "\n".join(steps).format(port=self.watch.node.channel.port.name)
        advice = f"The channel has drifted: {what} than designed. To retune:\n{commands}"
        if drifted.get("link", 0) < 0:
            advice += "\nIf the nodes have moved apart, first raise distance_m: secrecy needs it."
        return advice

    def as_line(self) -> str:
        figures = (
            f"{name} {measured} {unit} ({design})"
            for name, measured, design, unit in self.figures()
        )
        return "; ".join((", ".join(figures), *self.counts().values()))

    def __rich__(self) -> Group:
        slots = self._measured.slots if self._measured else 0
        table = Table(box=None, pad_edge=False)
        table.add_column()
        table.add_column("measured", justify="right", no_wrap=True, style="bold")
        table.add_column("design", justify="right", no_wrap=True)
        table.add_column()
        for row in self.figures():
            table.add_row(*row)
        counts = Table.grid(padding=(0, 2))
        for label, text in self.counts().items():
            counts.add_row(label, text)
        findings = [Text(finding, "yellow") for finding in self.findings().values()]
        if self._measured and self._measured.gamma_ab.slots >= LEAST_SLOTS:
            no_drift = Text("The mean gains are as designed.", "green")
        else:
            no_drift = Text("Too few slots are measured to compare with the design.")
        heading = Text.assemble((self.heading, "bold"), f"; the last {slots:,} slots")
        return Group(heading, "", table, "", counts, "", *(findings or [no_drift]))


def show(report: LinkReport, slots: int | None) -> None:
    """Keep `report` up to date on standard output, for `slots` slots or for ever."""
    if out.is_terminal and not out.is_dumb_terminal:
        with Live(report, console=out, auto_refresh=False) as live:
            while report.watch.tally.slots != slots:
                live.refresh()
                report.update(slots)
        return
    with open_output(None) as write:
        write(f"{report.heading}; the design's figures are in brackets\n".encode())
        reported: dict[str, str] = {}
        while report.watch.tally.slots != slots:
            report.update(slots)
            found = report.findings()
            lines = [report.as_line(), *(found[name] for name in found if name not in reported)]
            if reported and not found:
                lines.append("The trouble reported above has ended.")
            write("".join(line + "\n" for line in lines).encode())
            reported = found


def _increase(earlier: Counters, later: Counters) -> dict[str, int]:
    before = asdict(earlier)
    increase = {name: count - before[name] & NUMBER_MASK for name, count in asdict(later).items()}
    return increase | {"slots": increase["fd"] + increase["hd"] + increase["silent"]}
