"""Rounds a design into a `FixedTable`, every value in its safe direction.

Rounding each number on its own would add the losses up. So the powers and the edge are rounded
first, and the other fields are worked out again from those integers: μ_A from the same sum that
the rule computes, and R_S from the peak that the rule then reaches.

A listed level or rate that lies between two integers is stored as the lower. Each promise is then
kept at whichever of the two values is worse for it.

Over Rayleigh fading a threshold may move a step or two at no cost. Other fading can put many slots
within a step. There an edge is only rounded up, and an R_C that is neither listed nor capped is
lowered until μ_A need not rise.
"""

import math
from dataclasses import dataclass, replace

from firmware.units import DB_MAX, RATE_SCALE, STEPS_PER_DB
from offline_tool.blob import table as fixed
from offline_tool.blob.curve import lift
from offline_tool.errors import InputError
from offline_tool.model import Link, outage_model
from offline_tool.model.fading import Gains, Rayleigh
from offline_tool.model.units import capacity, from_db, required_sinr, to_db
from offline_tool.optimiser import Band, Design, Entry
from offline_tool.quantiser.grid import (
    HIGHEST_STEP,
    LOWEST_STEP,
    count_at_most,
    db_of,
    rate_of,
    ratio_of,
    step_at_least,
    step_at_most,
    steps,
)
from offline_tool.scenario import Scenario

_MAX_SECRECY_COUNTS = 0xFFFF
_MAX_CODE_RATE = 256 * _MAX_SECRECY_COUNTS
"""The limits of the blob's fields, in its units of rate."""
_MAX_EDGE_SHIFT = 4
"""An edge may move by this many steps, to a place where the rule's rounding wastes less power."""
_FLOAT_MARGIN = 1e-6
"""A margin in steps, so that a promise which holds with equality survives floating-point checks."""
_GUARD_MARGIN = 1 + 1e-5
"""Covers the error of the outage integral a hundred times, and costs 1.4e-5 bit/s/Hz at most."""


def quantise(design: Design) -> fixed.FixedTable:
    """The table for the board. It has no bands if rounding leaves no secrecy rate above 0."""
    rounder = _Rounder(design.scenario)
    bands: list[fixed.Band] = []
    for index, band in enumerate(design.bands):
        after = design.bands[index + 1 :]
        is_mu_b = design.scenario.mu_b_db is not None and all(b.bob_dbm is None for b in after)
        bands.append(rounder.band(band, keep_edge=is_mu_b))

    most = max((entry.secrecy_rate for band in bands for entry in band.entries), default=0)
    secrecy_step = max(math.ceil(most / _MAX_SECRECY_COUNTS), 1)
    kept: list[fixed.Band] = []
    for rounded in bands:
        entries = _rising_entries(rounded.entries, secrecy_step)
        if entries and (not kept or rounded.edge > kept[-1].edge):
            kept.append(replace(rounded, entries=entries))
    alice = rounder.alice
    return fixed.FixedTable(tuple(kept), alice.highest, alice.levels, secrecy_step)


@dataclass(frozen=True)
class _Power:
    """A power as it is stored, and as the radio really sends it, which may be slightly more."""

    step: int
    true_mw: float


class _Transmitter:
    """The powers that one radio can be told to set."""

    def __init__(self, levels: tuple[float, ...] | None, least: float | None, most: float) -> None:
        self._listed = tuple(level for level in levels or () if level <= most)
        self.levels = tuple(map(step_at_most, self._listed))
        self.highest = self.levels[-1] if self.levels else step_at_most(most)
        self._lowest = LOWEST_STEP if least is None else step_at_least(least)

    def level_index(self, dbm: float) -> int:
        """The index of the nearest level; 0 if there are none."""
        return min(range(len(self._listed)), key=lambda i: abs(self._listed[i] - dbm), default=0)

    def nearest(self, dbm: float) -> _Power:
        if self.levels:
            index = self.level_index(dbm)
            return _Power(self.levels[index], from_db(self._listed[index]))
        step = min(max(round(dbm * STEPS_PER_DB), self._lowest), self.highest)
        return _Power(step, ratio_of(step))


class _Rounder:
    """Rounds bands to the integers of one scenario's radios."""

    def __init__(self, scenario: Scenario) -> None:
        self._link = Link.of(scenario)
        self._model = outage_model(scenario)
        self._gains = Gains.of(scenario)
        self._code_rates = scenario.code_rates or ()
        self.alice = _Transmitter(scenario.alice_levels_dbm, None, scenario.alice_max_dbm)
        self._bob = _Transmitter(
            scenario.bob_levels_dbm, scenario.bob_min_dbm, scenario.bob_max_dbm
        )
        if len(set(self.alice.levels)) < len(self.alice.levels):
            raise InputError(
                f"alice_levels_dbm has two levels within {db_of(1)} dB, which a blob cannot tell "
                "apart; list one of them"
            )

    def band(self, band: Band, keep_edge: bool) -> fixed.Band:
        """The band, with secrecy rates that are not yet multiples of the table's step."""
        if band.bob_dbm is None:
            edge, jammer, max_lift, guard = DB_MAX, None, 0, self._model.guard(0)
        else:
            jammer = self._jammer(band.bob_dbm)
            edge = self._edge(band.edge, jammer.knee, keep_edge)
            max_lift = lift(edge - jammer.knee)
            guard = self._model.guard(ratio_of(jammer.power))
        entries = (self._entry(entry, max_lift, guard * _GUARD_MARGIN) for entry in band.entries)
        return fixed.Band(edge, jammer, tuple(entries))

    def _edge(self, ideal: float, knee: int, keep_edge: bool) -> int:
        if keep_edge:
            return _least_excess_edge(step_at_most(to_db(ideal)), knee, max_shift=0)
        if isinstance(self._gains.bb, Rayleigh):
            return _least_excess_edge(step_at_most(to_db(ideal)), knee, _MAX_EDGE_SHIFT)
        return _least_excess_edge(step_at_least(to_db(ideal)), knee, max_shift=0)

    def _jammer(self, bob_dbm: float) -> fixed.Jammer:
        power = self._bob.nearest(bob_dbm)
        knee = step_at_most(to_db(self._link.knee_mw / power.true_mw))
        if knee < LOWEST_STEP:
            raise InputError(
                f"Bob's own signal is {-db_of(knee):.0f} dB above his noise, and a blob holds "
                f"{-db_of(LOWEST_STEP):.0f} dB at most; lower rho_db or his power"
            )
        return fixed.Jammer(power.step, self._bob.level_index(bob_dbm), min(knee, HIGHEST_STEP))

    def _entry(self, entry: Entry, max_lift: int, guard: float) -> fixed.Entry:
        code_rate = self._code_rate(entry, max_lift)
        listed = (rate for rate in self._code_rates if count_at_most(rate) == code_rate)
        true_rate = max(listed, default=rate_of(code_rate))
        needed = math.ceil(self._offset(true_rate) + _FLOAT_MARGIN)
        offset = max(needed, LOWEST_STEP)
        # An offset below the blob's range is raised, so Alice sends more than she needs. Half of
        # that excess raises her peak, and the other half raises μ_A.
        peak = self.alice.nearest(entry.peak_dbm + db_of(offset - needed) / 2)
        mu_a = max(offset + max_lift - peak.step, LOWEST_STEP)
        if max(offset, mu_a) > HIGHEST_STEP or code_rate > _MAX_CODE_RATE:
            raise InputError(
                f"R_C = {entry.code_rate:.1f} bit/s/Hz is beyond what a blob can hold on this "
                "link; set max_code_rate or lower alice_max_dbm"
            )
        redundancy = math.ceil(capacity(guard * peak.true_mw) * RATE_SCALE)
        return fixed.Entry(mu_a, offset, code_rate, code_rate - redundancy)

    def _code_rate(self, entry: Entry, max_lift: int) -> int:
        """R_C in units of rate. If any rate will do, it is the most that a whole step supports."""
        rate = entry.code_rate
        if not self._link.code_rates and rate < self._link.max_code_rate:
            offset = round(self._offset(rate))
            if not isinstance(self._gains.ab, Rayleigh):
                peak = self.alice.nearest(entry.peak_dbm)
                offset = step_at_most(to_db(entry.mu_a)) + peak.step - max_lift
            supported = capacity(
                from_db((offset - 2 * _FLOAT_MARGIN) / STEPS_PER_DB) / self._link.noise_mw
            )
            rate = min(supported, self._link.max_code_rate)
        return max(count_at_most(rate), 1)

    def _offset(self, code_rate: float) -> float:
        """The P_A that R_C needs at γ_AB = 1 without self-interference, in unrounded steps."""
        return steps(required_sinr(code_rate) * self._link.noise_mw)


def _least_excess_edge(ideal: int, knee: int, max_shift: int) -> int:
    """The edge nearby at which the rule overestimates the self-interference least.

    Moving the edge hardly changes the throughput, but each step of excess power there lowers R_S.
    """

    def excess(edge: int) -> float:
        return lift(edge - knee) - steps(1 + ratio_of(edge - knee))

    centre = min(max(ideal, LOWEST_STEP + max_shift), HIGHEST_STEP - 1 - max_shift)
    return min(range(centre - max_shift, centre + max_shift + 1), key=excess)


def _rising_entries(entries: tuple[fixed.Entry, ...], secrecy_step: int) -> tuple[fixed.Entry, ...]:
    """Round each R_S down, and keep the entries that then carry more than all with a lower μ_A."""
    kept: list[fixed.Entry] = []
    for entry in sorted(entries, key=lambda entry: (entry.mu_a, -entry.secrecy_rate)):
        secrecy_rate = entry.secrecy_rate // secrecy_step * secrecy_step
        if secrecy_rate > (kept[-1].secrecy_rate if kept else 0):
            kept.append(replace(entry, secrecy_rate=secrecy_rate))
    return tuple(reversed(kept))
