"""Drops the bands and entries that add nothing, so that the board does not carry them."""

import math

from offline_tool.optimiser.table import Band, Entry, between, throughput

NOTHING = 1e-9
"""A throughput below this, in bit/s/Hz, counts as none: a bit in 17 minutes at 1 MHz."""
NEGLIGIBLE = 1e-7
"""An FD band or a further entry must add this share of the throughput."""
_NEVER = 1e-12
"""HD, the paper's fallback, stays unless it carries less than this share."""


def prune(bands: tuple[Band, ...], keep_threshold: bool) -> tuple[Band, ...]:
    """With `keep_threshold`, the edge between the modes stays unless one of them goes."""
    total = throughput(bands)
    if total < NOTHING:
        return ()
    kept = list(bands)
    if kept[-1].bob_dbm is None and len(kept) > 1:
        hd_slots = 1 if keep_threshold else math.exp(-kept[-2].edge)
        if hd_slots * kept[-1].throughput_within < _NEVER * total:
            kept.pop()

    thinned: list[Band] = []
    for index, band in enumerate(kept):
        below = thinned[-1].edge if thinned else 0.0
        slots = between(below, band.edge)
        after = kept[index + 1] if index + 1 < len(kept) else None
        is_threshold = keep_threshold and thinned and (after is None or after.bob_dbm is None)
        gain = slots * (band.throughput_within - (after.throughput_within if after else 0))
        if band.bob_dbm is None or is_threshold or gain >= NEGLIGIBLE * total:
            entries = _worthwhile(band.entries, slots / (NEGLIGIBLE * total))
            thinned.append(Band(band.edge, band.bob_dbm, entries))
    return tuple(thinned)


def _worthwhile(entries: tuple[Entry, ...], weight: float) -> tuple[Entry, ...]:
    """Drop the entry that adds least, until each adds 1/`weight` or only one is left."""
    kept = list(entries)
    while len(kept) > 1:
        reach = [0.0, *(math.exp(-entry.mu_a) for entry in kept)]
        rates = [*(entry.secrecy_rate for entry in kept), 0.0]
        adds = [(reach[i + 1] - reach[i]) * (rates[i] - rates[i + 1]) for i in range(len(kept))]
        if min(adds) * weight >= 1:
            break
        del kept[adds.index(min(adds))]
    return tuple(kept)
