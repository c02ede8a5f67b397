"""The paper's Figs. 2 to 8, redrawn, and two figures of our own."""

from collections.abc import Callable, Mapping

from offline_tool.figures import outage, table_size, throughput
from offline_tool.plots.chart import Chart

FIGURES: Mapping[str, Callable[[], Chart]] = {
    "fig2": outage.outage_against_density,
    "fig3": throughput.hd_against_alice_power,
    "fig4a": throughput.fd_against_alice_power,
    "fig4b": throughput.fd_against_bob_power,
    "fig5": throughput.fd_beside_hd,
    "fig6": throughput.three_schemes,
    "fig7": throughput.mode_probabilities,
    "fig8a": throughput.switched_against_alice_power,
    "fig8b": throughput.switched_against_bob_power,
    "true-outage": outage.true_outage_of_the_papers_design,
    "table-size": table_size.throughput_against_table_size,
}
"""By the name of their files."""
