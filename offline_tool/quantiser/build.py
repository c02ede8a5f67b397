"""The one way from a design to a blob: round, pack, read back, and verify what was read."""

from offline_tool.blob.reader import Blob
from offline_tool.blob.writer import pack
from offline_tool.errors import InputError
from offline_tool.optimiser import Design
from offline_tool.optimiser.advice import MEAGRE, why_nothing
from offline_tool.optimiser.prune import NOTHING
from offline_tool.optimiser.table import throughput
from offline_tool.quantiser.readback import blob_bands
from offline_tool.quantiser.rounding import quantise
from offline_tool.quantiser.verify import verify_table


def build_blob(design: Design) -> Blob:
    """A blob that keeps the three promises. Raises `InputError` if there is nothing to send."""
    table = quantise(design)
    if throughput(blob_bands(table), design.gains) < NOTHING:
        if design.throughput >= MEAGRE:
            raise InputError(
                "this design needs powers or gains beyond the ±163 dB that a blob can hold; "
                "check distance_m and the noise powers"
            )
        raise InputError(f"this link can carry nothing secret: {why_nothing(design.scenario)}")
    blob = Blob.parse(pack(table, design.scenario))
    verify_table(blob.table, design.scenario)
    return blob
