"""The scenarios from which the figures start."""

import tomllib

from offline_tool.scenario import Scenario
from offline_tool.scenario.template import TEMPLATE

PAPER = Scenario(**tomllib.loads(TEMPLATE))
"""The paper's link, as `d2d init` writes it. The exact model, unless a figure says otherwise."""
WEAK_CANCELLATION = PAPER.replace(rho_db=-70)
LONG_LINK = PAPER.replace(distance_m=30, eve_density_per_m2=1e-4, max_outage=0.1, bob_max_dbm=20)
CROWDED = PAPER.replace(eve_density_per_m2=1e-4, max_outage=0.01, rho_db=-70)
