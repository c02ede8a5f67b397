"""What a user could change to get more: a larger table, or a looser scenario."""

from collections.abc import Iterator

from offline_tool.model import Link, outage_model
from offline_tool.model.units import required_sinr, to_db
from offline_tool.optimiser.design import Design, solve
from offline_tool.scenario import Scenario

MIN_USEFUL_THROUGHPUT = 1e-3
"""Below this throughput, in bit/s/Hz, a link is of no practical use."""
MEAGRE = MIN_USEFUL_THROUGHPUT  # Its name in release 0.1.
_SUGGESTED_SIDES = (8, 16)
"""The sides of the square tables that `solve` may suggest. A suggestion costs one more search."""
_MIN_GAIN_TO_SUGGEST = 1.01
"""A larger table is suggested only if it carries this many times as much."""
_LOW_SNR_FACTOR = 4
"""The SNR is named as the cause if its mean is this many times below what the lowest rate needs."""
_HIGH_LEAK_TO_NOISE = 100
"""Cancellation is named as the cure if full jamming leaks this many times the noise."""


def larger_table(design: Design) -> Design | None:
    """The design of the next size up, if it carries noticeably more."""
    scenario = design.scenario
    size = scenario.bands * scenario.rates
    side = next((side for side in _SUGGESTED_SIDES if 2 * size <= side * side), None)
    if side is None or design.adaptive_bound <= _MIN_GAIN_TO_SUGGEST * design.throughput:
        return None
    larger = solve(
        scenario.replace(bands=max(side, scenario.bands), rates=max(side, scenario.rates))
    )
    return larger if larger.throughput > _MIN_GAIN_TO_SUGGEST * design.throughput else None


def why_no_jamming(scenario: Scenario) -> str:
    """A few words on why a design has no FD band."""
    if scenario.bands == 1:
        return "the only band is HD"
    if Link.of(scenario).bob_levels_mw == ():
        return "no level in bob_levels_dbm is within Bob's limits"
    return "jamming never pays on this link"


def why_nothing(scenario: Scenario) -> str:
    """One line on why a link carries nothing or next to nothing, and on what to relax."""
    link = Link.of(scenario)
    snr = link.alice_max_mw / link.noise_mw
    min_sinr = required_sinr(link.code_rates[0]) if link.code_rates else 1.0
    nearer = "shorten distance_m" if scenario.link_gain_db is None else "improve link_gain_db"
    if snr < min_sinr / _LOW_SNR_FACTOR:
        slower = ["add a lower rate to code_rates"] if link.code_rates else []
        cause = f"Bob's mean SNR is only {to_db(snr):.0f} dB at full power"
        if scenario.modem_gap_db:
            cause += ", after modem_gap_db"
        cures = ["raise alice_max_dbm", nearer, *slower]
    else:
        cause = "some eavesdropper is too likely to hear Alice as well as Bob does"
        cures = ["raise max_outage", "lower eve_density_per_m2", nearer]
        cures += _radio_cures(scenario, link)
    return f"{cause}; {', '.join(cures[:-1])} or {cures[-1]}"


def _radio_cures(scenario: Scenario, link: Link) -> Iterator[str]:
    if scenario.bands == 1:
        yield "let Bob jam with bands = 2"
    elif link.bob_levels_mw == ():
        yield "list a level in bob_levels_dbm that is within Bob's limits"
    elif scenario.mu_b_db is not None:
        yield "leave mu_b_db out"
    elif link.bob_max_mw < _HIGH_LEAK_TO_NOISE * link.knee_mw:
        yield "raise bob_max_dbm"
    else:
        yield "cancel better (a lower rho_db)"
    hd_guard = outage_model(scenario).guard(0)
    if link.alice_levels_mw and hd_guard * link.alice_levels_mw[0] > link.max_sinr:
        yield "add a lower level to alice_levels_dbm"
