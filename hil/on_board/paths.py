"""Run each path of the rule that this interpreter has over the same gains."""

import sys
from array import array
from binascii import crc32

from firmware import engine, rule
from firmware.compat import heap_lock, heap_unlock
from firmware.table import Table
from firmware.units import DB_MAX, DB_MIN

BEYOND = (1 - 2**30, DB_MIN - 1, 0, DB_MAX + 1, 2**30 - 1)


def gains_for(table):
    """Around every threshold, knee and end of the curve, and then scattered."""
    gains = []
    for edge, knee, mu_a, _ in rule.walk(table.chain):
        knee = knee or 0
        curve_start = knee - rule.CURVE_END
        for gamma_bb in (edge, edge + 1, knee, curve_start, curve_start + 1):
            gains += [mu_a, gamma_bb, mu_a - 1, gamma_bb]
    state = 1
    for at in range(200):
        state = state * 75 % 65537
        gains.append(state + DB_MIN >> at % 5)
    return array("h", [min(max(gain, DB_MIN), DB_MAX) for gain in gains])


def one_by_one(path, table, gains, decisions):
    plan = path.prepare(table)
    heap_lock()
    try:
        for slot in range(len(decisions)):
            decisions[slot] = path.decide(plan, gains[2 * slot], gains[2 * slot + 1])
    finally:
        heap_unlock()


def as_a_buffer(path, table, gains, decisions):
    plan = path.prepare(table)
    path.decide_many(plan, gains[:0], decisions[:0])  # This loads the assembly, if there is any.
    heap_lock()
    try:
        path.decide_many(plan, gains, decisions)
    finally:
        heap_unlock()


def checksums(blobs):
    """For each path, a CRC of its decisions with each blob."""
    runs = {
        engine.NAME: (one_by_one, engine),
        rule.NAME: (one_by_one, rule),
        engine.BUFFER_NAME + "[]": (as_a_buffer, engine),
    }
    found = {name: [] for name in runs}
    for blob in blobs:
        table = Table(blob)
        gains = gains_for(table)
        for name, (run, path) in runs.items():
            decisions = array("i", [0] * (len(gains) // 2))
            run(path, table, gains, decisions)
            plan = path.prepare(table)
            decisions += array("i", [path.decide(plan, ab, bb) for ab in BEYOND for bb in BEYOND])
            found[name].append(crc32(decisions))
    return found


def assembly_loaded(blob):
    """Whether it is loaded before and after a buffer, and the name that the engine gave before."""
    plan, name = engine.prepare(Table(blob)), engine.BUFFER_NAME
    gains, decisions = array("h", [0, 0]), array("i", [0])
    heap_lock()
    try:
        engine.decide_many(plan, gains, decisions)  # It cannot load now, and must still decide.
    finally:
        heap_unlock()
    assert decisions[0] == engine.decide(plan, 0, 0)
    before = "firmware.rule_thumb" in sys.modules
    engine.decide_many(plan, gains, decisions)
    return before, name, "firmware.rule_thumb" in sys.modules
