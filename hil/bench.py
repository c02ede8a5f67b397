"""A slot's dead time, the rule's speed and the node's size: `python -m hil.bench --port PORT`.

All is timed by the board's own clock, over the same Rayleigh gains. A board on which no node
answers is flashed first. A node keeps its blob and its role, and runs again afterwards.
For a Pico, the dead time is measured on emulated ones, if D2D_PICO_IMAGE names their image.
"""

import argparse
import sys
from contextlib import closing
from dataclasses import asdict, dataclass

import numpy as np
from rich.table import Table

from hil.dead_time import measure_dead_times
from hil.rig.scripts import Scripts
from hil.rig.targets import why_missing
from host_tests.blob.samples import solved
from offline_tool import solve
from offline_tool.blob.replay import describe, to_steps
from offline_tool.cli.console import note, out, prepare_streams, print_json, progress
from offline_tool.cli.flash import warn_of_backup
from offline_tool.device.channel import Channel, NoAnswerError
from offline_tool.device.install.build import FOLDER, ROLES
from offline_tool.device.install.flash import flash, start
from offline_tool.device.install.interpreter import ask_interpreter, choose_board
from offline_tool.device.node import Node
from offline_tool.device.port import Port
from offline_tool.device.profiles import load_board
from offline_tool.device.proof.probes import rayleigh
from offline_tool.device.repl import BoardError, Repl
from offline_tool.device.status import read_slot_loop
from offline_tool.errors import CheckError, D2DError, InputError

SLOTS = 250
BASELINE_PASSES = 16  # Enough to fill a Pico's heap, and so to pay for one collection.
PC_PASSES = 1000
# These rows are there for comparison. The others are the node's own code, which must not allocate.
NOT_THE_NODE = ("baseline", "native_baseline", "both_powers", "by_legend", "hardware")
LABELS = {
    "empty": "an empty call",
    "baseline": "both powers, in floats",
    "native_baseline": "both powers, in @native floats",
    "both_powers": "both powers, by the rule",
    "by_legend": "the same, read through Legend",
    "call": "a packed decision",
    "bytecode": "the same in bytecode",
    "call_16x16": "the same for 16 × 16",
    "buffer": "the same over a buffer",
    "slot_loop": "a whole FD slot, with the driver",
    "hardware": "its bare hardware calls",
}


@dataclass(frozen=True)
class Timing:
    mean_us: float
    worst_us: int | None
    """Of calls timed one at a time, so it includes a reading of the clock."""
    heap_bytes: float


def baseline_constants(scenario):
    """All of Algorithm 2 that does not depend on the slot, in linear units and mW."""
    design = solve(scenario)
    fd, hd, rho = design.fd, design.hd, 10 ** (scenario.rho_db / 10)
    noise, p_b = 10 ** (scenario.bob_noise_dbm / 10), 10 ** (fd.bob_dbm / 10)
    loss = scenario.distance_m**scenario.path_loss_exponent
    constants = {
        "EDGE": 10 ** (design.mu_b_db / 10) / rho,
        "MU_FD": fd.mu_a,
        "MU_HD": hd.mu_a,
        "NOISE_FD": (2**fd.code_rate - 1) * loss * noise,
        "LEAK_FD": (2**fd.code_rate - 1) * loss * rho * p_b,
        "NOISE_HD": (2**hd.code_rate - 1) * loss * noise,
        "P_B": p_b,
    }
    return {name: float(value) for name, value in constants.items()}


def check_same_job(scripts, blob):
    decisions, powers_mw = scripts.call("outputs", blob.data)
    expected_dbm = 10 * np.log10(np.where(np.array(powers_mw) > 0, powers_mw, np.nan))
    if not np.allclose(describe(blob, decisions).alice_dbm, expected_dbm, 0, 0.05, equal_nan=True):
        raise CheckError("the rule and the baseline disagree on this board: run `d2d check`")


def time_rules(port, passes, wiring):
    paper, fading = solved(), rayleigh(SLOTS)
    gains = np.ravel(to_steps(fading.gamma_ab_db, fading.gamma_bb_db), "F").tolist()
    scripts = Scripts(Repl(port), "timing")
    scripts.call("load", baseline_constants(paper.scenario), gains)
    check_same_job(scripts, paper)
    calls = {
        "empty": ("time_empty", passes),
        "baseline": ("time_baseline", max(passes, BASELINE_PASSES)),
        "native_baseline": ("time_native_baseline", max(passes, BASELINE_PASSES)),
        "both_powers": ("time_both_powers", paper.data, False, max(passes, BASELINE_PASSES)),
        "by_legend": ("time_both_powers", paper.data, True, max(passes, BASELINE_PASSES)),
        "call": ("time_rule", paper.data, True, passes),
        "bytecode": ("time_rule", paper.data, False, passes),
        "call_16x16": ("time_rule", solved("rate-table").data, True, passes),
        "buffer": ("time_buffer", paper.data, passes),
    }
    try:
        scripts.send("timing_native")
    except BoardError:  # This port has no native emitter.
        del calls["native_baseline"]
    timings = {}
    with progress("Timing", len(calls)) as advance:
        for name, call in calls.items():
            timings[name] = Timing(*scripts.call(*call))
            advance(1)
    if wiring:
        scripts.send("timing_loop")
        timings["slot_loop"] = Timing(*scripts.call("time_slots", driver_blob().data, wiring))
        timings["hardware"] = Timing(*scripts.call("time_hardware", wiring))
    return timings


def driver_blob():
    """The paper's table, on the powers that the driver can set."""
    return solved("pe4312", bands=2, rates=1)


def start_each_role(port, wiring):
    found = {}
    for role in ROLES if wiring else ROLES[:1]:
        blob, pins = (solved(), {}) if role == "bench" else (driver_blob(), wiring)
        scripts = Scripts(Repl(port), "footprint")
        start_ms, heap_bytes = scripts.call("start_node", blob.data, role, repr(pins))
        found[role] = {"first_decision_ms": start_ms, "heap_bytes": heap_bytes}
    return found, scripts.call("bytes_in", FOLDER)


def measure(port, wanted=None, driver=True):
    try:
        Node(Channel(port))
    except NoAnswerError:
        note("No node answers: flashing the firmware first.")
        flash(port, board=wanted, bar=progress, on_backup=warn_of_backup)
    repl = Repl(port)
    try:
        profile = choose_board(ask_interpreter(repl), wanted).profile
        if profile.small:
            raise InputError(f"the benchmark does not fit in the RAM of the {profile.title}")
        has_driver = driver and profile.wiring.alice
        wiring = profile.wiring.model_dump(exclude_none=True) if has_driver else None
        timings = time_rules(port, PC_PASSES if "linux" in profile.platforms else 2, wiring)
        roles, flash_bytes = start_each_role(port, wiring)
    finally:
        node = start(port, Repl(port, fresh=False))

    baseline, call = timings["baseline"].mean_us, timings["call"].mean_us
    powers, native = timings["both_powers"].mean_us, timings.get("native_baseline")
    at_the_pins = wiring and "rp2" in profile.platforms and not why_missing("pico")
    return {
        "dead_time": measure_dead_times() if at_the_pins else None,
        "board": node.identity.board,
        "interpreter": node.identity.interpreter,
        "rule": node.identity.rule,
        "buffer_rule": read_slot_loop(node).buffer_rule,
        "both_powers_speedup": baseline / powers,
        "both_powers_native_speedup": native and native.mean_us / powers,
        "call_speedup": baseline / call,
        "buffer_speedup": baseline / timings["buffer"].mean_us,
        "bytecode_speedup": baseline / timings["bytecode"].mean_us,
        "cost_of_16x16": timings["call_16x16"].mean_us / call,
        "heap_bytes_per_slot": max(
            timing.heap_bytes for name, timing in timings.items() if name not in NOT_THE_NODE
        ),
        "timings": {name: asdict(timing) for name, timing in timings.items()},
        "roles": roles,
        "flash_bytes": flash_bytes,
    }


def print_dead_times(found):
    if not found["dead_time"]:
        note("The dead time needs the pins of an emulated Pico: see docs/performance.md.")
        return
    floor_us = found["timings"]["hardware"]["mean_us"]
    table = Table("dead time at the pins", "mean µs", "worst µs", "× the bare calls", box=None)
    for name, row in found["dead_time"].items():
        figures = (
            f"{row['mean_us']:.0f}",
            f"{row['worst_us']:.0f}",
            f"{row['mean_us'] / floor_us:.1f}",
        )
        table.add_row(name.replace("_", " "), *figures)
    print_table(table)


def print_table(table):
    for column in table.columns[1:]:
        column.justify = "right"
    out.print(table, "")


def print_tables(found):
    print_dead_times(found)
    out.print("{board}, {interpreter}: calls in {rule}, buffers in {buffer_rule}".format(**found))
    table = Table("each slot", "mean µs", "worst µs", "heap bytes", box=None)
    for name, row in found["timings"].items():
        table.add_row(
            LABELS[name],
            f"{row['mean_us']:.3g}",
            "" if row["worst_us"] is None else str(row["worst_us"]),
            f"{row['heap_bytes']:.3g}",
        )
    roles = Table("role", "import to first decision, ms", "heap bytes", box=None)
    for role, row in found["roles"].items():
        roles.add_row(role, f"{row['first_decision_ms']:.0f}", f"{row['heap_bytes']:,}")
    print_table(table)
    print_table(roles)
    out.print(
        f"Like for like, the rule is {found['both_powers_speedup']:.2f} times as fast as floats."
    )
    out.print(f"16 × 16 costs {found['cost_of_16x16']:.2f} times the paper's table.")
    out.print(f"The firmware's files take {found['flash_bytes']:,} bytes.")


def main():
    parser = argparse.ArgumentParser(prog="python -m hil.bench", description=__doc__)
    parser.add_argument("--port", help="default: the only attached board")
    parser.add_argument("--board", help="a board's name or folder (default: detected)")
    parser.add_argument("--no-driver", action="store_true", help="leave the radio's pins alone")
    parser.add_argument("--json", action="store_true", help="print the figures as JSON")
    options = parser.parse_args()
    prepare_streams()
    try:
        wanted = load_board(options.board) if options.board else None
        with closing(Port(options.port, wanted.profile if wanted else None)) as port:
            found = measure(port, wanted, driver=not options.no_driver)
    except D2DError as error:
        note(f"error: {error}")
        sys.exit(error.exit_status)
    (print_json if options.json else print_tables)(found)


if __name__ == "__main__":
    main()
