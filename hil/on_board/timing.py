"""Time the rule, a floating-point Algorithm 2 and an empty call, all in the same loop."""

import gc
from array import array
from time import ticks_diff, ticks_us

from firmware import engine, rule
from firmware.decision import Legend
from firmware.table import Table
from firmware.units import ENTRY_SHIFT, POWER_BIAS, POWER_MASK, SILENT, STEPS_PER_DB

# The baseline's constants, which `load` fills in.
EDGE = MU_FD = MU_HD = NOISE_FD = LEAK_FD = NOISE_HD = P_B = 0.0
steps = linear = packed = decide = alice_power = bob_power = None


def algorithm_2(_, gamma_ab, gamma_bb):
    """P_A and P_B in mW, or None. One product, one sum and one division are all that is left."""
    if gamma_bb <= EDGE:
        if gamma_ab >= MU_FD:
            return (NOISE_FD + LEAK_FD * gamma_bb) / gamma_ab, P_B
    elif gamma_ab >= MU_HD:
        return NOISE_HD / gamma_ab, 0.0
    return None


def both_powers(plan, gamma_ab, gamma_bb):
    """Like the baseline, this does its arithmetic in place. The table must have no levels."""
    decision = decide(plan, gamma_ab, gamma_bb)
    if decision == SILENT:
        return None
    return (decision & POWER_MASK) - POWER_BIAS, bob_power[decision >> ENTRY_SHIFT]


def both_powers_by_legend(plan, gamma_ab, gamma_bb):
    decision = decide(plan, gamma_ab, gamma_bb)
    if decision == SILENT:
        return None
    return alice_power(decision), bob_power[decision >> ENTRY_SHIFT]


def empty(_, gamma_ab, gamma_bb):
    pass


def load(constants, gains):
    global steps, linear, packed
    globals().update(constants)
    packed = array("h", gains)
    steps = [(gains[at], gains[at + 1]) for at in range(0, len(gains), 2)]
    linear = [tuple(10 ** (gain / STEPS_PER_DB / 10) for gain in pair) for pair in steps]


def heap_used_by(run):
    gc.collect()
    gc.disable()
    before = gc.mem_alloc()
    run()
    used = gc.mem_alloc() - before
    gc.enable()
    return used


def time_calls(decide, plan, slots, passes):
    """Mean µs, worst µs and heap bytes of a slot. The collector runs as the heap fills."""

    def run():
        for gamma_ab, gamma_bb in slots:
            decide(plan, gamma_ab, gamma_bb)

    heap = heap_used_by(run) / len(slots)
    gc.collect()
    start = ticks_us()
    for _ in range(passes):
        run()
    mean = ticks_diff(ticks_us(), start) / passes / len(slots)

    worst = 0
    gc.collect()
    for _ in range(passes):
        for gamma_ab, gamma_bb in slots:
            start = ticks_us()
            decide(plan, gamma_ab, gamma_bb)
            worst = max(ticks_diff(ticks_us(), start), worst)
    return mean, worst, heap


def time_empty(passes):
    return time_calls(empty, None, steps, passes)


def time_baseline(passes):
    return time_calls(algorithm_2, None, linear, passes)


def time_rule(blob, fastest, passes):
    path = engine if fastest else rule
    return time_calls(path.decide, path.prepare(Table(blob)), steps, passes)


def time_both_powers(blob, by_legend, passes):
    """The rule with the baseline's own output: P_A and P_B as a tuple, or None."""
    global decide, alice_power, bob_power
    table = Table(blob)
    legend = Legend(table)
    decide, alice_power, bob_power = engine.decide, legend.alice_power, legend.bob_power
    plan = engine.prepare(table)
    assert all(both_powers(plan, *pair) == both_powers_by_legend(plan, *pair) for pair in steps)
    return time_calls(both_powers_by_legend if by_legend else both_powers, plan, steps, passes)


def time_buffer(blob, passes):
    plan, decisions = engine.prepare(Table(blob)), array("i", [0] * len(steps))
    engine.decide_many(plan, packed, decisions)  # The first call loads the assembly.
    heap = heap_used_by(lambda: engine.decide_many(plan, packed, decisions)) / len(steps)
    start = ticks_us()
    for _ in range(passes):
        engine.decide_many(plan, packed, decisions)
    return ticks_diff(ticks_us(), start) / passes / len(steps), None, heap


def outputs(blob):
    """The rule's decisions and the baseline's P_A, to show that the two do the same job."""
    plan = engine.prepare(Table(blob))
    powers = [(algorithm_2(None, *pair) or (SILENT,))[0] for pair in linear]
    return [engine.decide(plan, *pair) for pair in steps], powers
