"""The physics of a link: what Bob needs to decode, and how likely an eavesdropper is to.

Powers are in milliwatts unless a name says dBm. `docs/model.md` matches names to symbols.
SciPy is imported only by the functions that use it, so that the device commands start without it.
"""

from offline_tool.model.link import Link
from offline_tool.model.outage import OutageModel, outage_model, secrecy_outage

__all__ = ["Link", "OutageModel", "outage_model", "secrecy_outage"]
