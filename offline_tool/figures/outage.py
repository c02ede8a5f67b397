"""The two outage models against each other, and against dropped eavesdroppers."""

import math

import numpy as np

from offline_tool.figures.links import CROWDED, LONG_LINK, PAPER
from offline_tool.model import secrecy_outage
from offline_tool.model.units import from_db, required_sinr
from offline_tool.optimiser import Mode, solve
from offline_tool.plots.chart import Axis, Chart, Curve
from offline_tool.scenario import Scenario
from offline_tool.simulation.eavesdroppers import Transmissions, overheard

EXPECTED_OUTAGES = 1600
"""A simulated point runs for at least this many outages on average: a standard error of 2.5 %."""
_BLOCK_SLOTS = 30_000
"""Slots that are drawn at once, which bounds the memory."""


def outage_against_density() -> Chart:
    """Fig. 2"""
    densities = np.logspace(-6, -3, 13).tolist()
    sending = {"alice_dbm": 20.0, "bob_dbm": 30.0, "redundancy": 3.0}
    rng = np.random.default_rng(2)

    def links(distance_m: float) -> list[Scenario]:
        return [PAPER.replace(distance_m=distance_m, eve_density_per_m2=each) for each in densities]

    closed_form = [secrecy_outage(link, **sending, model="approximate") for link in links(1)]
    curves = [Curve("approximate, any d_AB", closed_form, marker=None)]
    for index, distance_m in enumerate((1, 10, 30, 100)):
        exact = [secrecy_outage(link, **sending, model="exact") for link in links(distance_m)]
        simulated = [
            _simulate(link, outage, rng, **sending) if place % 4 == index else math.nan
            for place, (link, outage) in enumerate(zip(links(distance_m), exact, strict=True))
        ]
        curves += _line_and_points(f"d_AB = {distance_m} m", exact, simulated, index)
    return Chart(
        "Fig. 2: secrecy outage, exact and approximate",
        Axis("eve_density_per_m2", "eavesdropper density λ_e (1/m²)", log=True),
        Axis("outage", "secrecy outage probability P_so", log=True),
        densities,
        curves,
        "P_A = 20 dBm, P_B = 30 dBm, σ_E² = −90 dBm, R_C − R_S = 3 bit/s/Hz, α = 4. "
        "Our choice: the distances.",
    )


def true_outage_of_the_papers_design() -> Chart:
    bounds = [0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2]
    rng = np.random.default_rng(9)
    curves = [Curve("the bound ε", bounds, marker=None)]
    links = {"paper": PAPER, "long link": LONG_LINK, "crowded": CROWDED}
    for index, (name, link) in enumerate(links.items()):
        modes = [solve(link.replace(max_outage=e, outage_model="approximate")).fd for e in bounds]
        exact = [mode.outage if mode else math.nan for mode in modes]
        simulated = [_simulate_peak(link, mode, rng) for mode in modes]
        curves += _line_and_points(name, exact, simulated, index)
    return Chart(
        "The true outage of a design by the paper's closed form",
        Axis("max_outage", "outage bound ε that the design was asked to keep", log=True),
        Axis("outage", "true outage probability of FD at peak power", log=True),
        bounds,
        curves,
        "Above the grey line the bound is broken. A design by the exact model lies on that line.",
    )


def _line_and_points(
    name: str, exact: list[float], simulated: list[float], index: int
) -> list[Curve]:
    return [
        Curve(f"{name}, exact", exact, marker=index, dash=index, has_markers=False),
        Curve(f"{name}, simulated", simulated, marker=index, dash=None),
    ]


def _simulate_peak(link: Scenario, mode: Mode | None, rng: np.random.Generator) -> float:
    if mode is None or mode.bob_dbm is None:
        return math.nan
    redundancy = mode.code_rate - mode.secrecy_rate
    return _simulate(link, mode.outage, rng, mode.peak_dbm, mode.bob_dbm, redundancy)


def _simulate(
    link: Scenario,
    expected: float,
    rng: np.random.Generator,
    alice_dbm: float,
    bob_dbm: float,
    redundancy: float,
) -> float:
    """The share of slots that are overheard. `expected` only decides how many are run."""
    slots = np.ones(_BLOCK_SLOTS)
    sent = Transmissions(
        slots * from_db(alice_dbm), slots * from_db(bob_dbm), slots * required_sinr(redundancy)
    )
    blocks = math.ceil(EXPECTED_OUTAGES / expected / _BLOCK_SLOTS)
    return float(np.mean([overheard(sent, link, rng).mean() for _ in range(blocks)]))
