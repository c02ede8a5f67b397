"""From a design in real numbers to a blob whose integers keep the three promises."""

from offline_tool.quantiser.build import build_blob
from offline_tool.quantiser.readback import blob_bands, blob_throughput
from offline_tool.quantiser.verify import verify_table

__all__ = ["blob_bands", "blob_throughput", "build_blob", "verify_table"]
