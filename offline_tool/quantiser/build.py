"""The one way from a design to a blob: round, pack, read back, and verify what was read."""

import numpy as np

from offline_tool.arguments import require_type
from offline_tool.arrays import Floats
from offline_tool.blob.reader import Blob
from offline_tool.blob.writer import pack
from offline_tool.errors import InputError
from offline_tool.optimiser import Design
from offline_tool.optimiser.advice import MIN_USEFUL_THROUGHPUT, why_nothing
from offline_tool.optimiser.prune import MIN_THROUGHPUT
from offline_tool.optimiser.table import throughput
from offline_tool.quantiser.readback import blob_bands
from offline_tool.quantiser.rounding import quantise
from offline_tool.quantiser.verify import verify_table
from offline_tool.scenario import Scenario
from offline_tool.scenario.model import FADING_KEYS
from offline_tool.scenario.toml import format_value

_MAX_SAMPLE_BYTES = 4096
_STORED_QUANTILES = 512
"""A blob carries its scenario as text, and must fit a board. A gain's samples that take more bytes
than the first number are stored as this many quantiles, which keep each probability to 0.001."""
_STORED_DECIMALS = 3


def build_blob(design: Design) -> Blob:
    """Round a design to the node's integers, pack it, and verify the three promises on the result.

    Args:
        design: What `solve` returned.

    Returns:
        The blob. Its `data` are the bytes for a file or a board.

    Raises:
        InputError: `design` is not a `Design`, carries nothing secret, or needs values beyond the
            ±163 dB that a blob can hold.

    Example:
        >>> from offline_tool import load_scenario, solve
        >>> blob = build_blob(solve(load_scenario("examples/paper.toml")))
        >>> blob.data[:4], len(blob.table.bands)
        (b'D2DB', 2)
    """
    require_type("design", design, Design, "a Design, as from solve")
    table = quantise(design)
    if throughput(blob_bands(table), design.gains) < MIN_THROUGHPUT:
        if design.throughput >= MIN_USEFUL_THROUGHPUT:
            raise InputError(
                "this design needs powers or gains beyond the ±163 dB that a blob can hold; "
                "check distance_m and the noise powers"
            )
        raise InputError(f"this link can carry nothing secret: {why_nothing(design.scenario)}")
    blob = Blob.parse(pack(table, _with_condensed_samples(design.scenario)))
    verify_table(blob.table, design.scenario)
    return blob


def _with_condensed_samples(scenario: Scenario) -> Scenario:
    """The scenario as the blob stores it. Fewer samples cannot break a promise."""
    middles = (np.arange(_STORED_QUANTILES) + 0.5) / _STORED_QUANTILES
    for _, key in FADING_KEYS:
        samples_db = getattr(scenario, key) or ()
        if len(format_value(samples_db)) > _MAX_SAMPLE_BYTES:
            quantiles_db: Floats = np.quantile(samples_db, middles, method="inverted_cdf")
            scenario = scenario.replace(**{key: quantiles_db.round(_STORED_DECIMALS)})
    return scenario
