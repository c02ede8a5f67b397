"""Drops the bands and entries that add nothing, so that the board does not carry them."""

import math

from offline_tool.model.fading import RAYLEIGH_GAINS, Fading, Gains
from offline_tool.optimiser.table import Band, Entry, throughput

MIN_THROUGHPUT = 1e-9
"""A throughput below this, in bit/s/Hz, counts as none: a bit in 17 minutes at 1 MHz."""
NOTHING = MIN_THROUGHPUT  # Its name in release 0.1.
MIN_ADDED_SHARE = 1e-7
"""An FD band or a further entry must add this share of the throughput to be worth its bytes."""
NEGLIGIBLE = MIN_ADDED_SHARE  # Its name in release 0.1.
_MIN_HD_SHARE = 1e-12
"""Over Rayleigh fading, HD stays unless it carries less than this share of the throughput. Other
distributions come from measurements, so there HD always stays, for leaks beyond those measured."""


def prune(
    bands: tuple[Band, ...], keep_threshold: bool, gains: Gains = RAYLEIGH_GAINS
) -> tuple[Band, ...]:
    """Drop what adds too little. With `keep_threshold`, the band that ends at μ_B stays."""
    total = throughput(bands, gains)
    if total < MIN_THROUGHPUT:
        return ()
    kept = list(bands)
    if gains.are_rayleigh and kept[-1].bob_dbm is None and len(kept) > 1:
        hd_share = 1 if keep_threshold else math.exp(-kept[-2].edge)
        if hd_share * kept[-1].throughput_within < _MIN_HD_SHARE * total:
            kept.pop()

    thinned: list[Band] = []
    for index, band in enumerate(kept):
        below = thinned[-1].edge if thinned else 0.0
        band_share = band.share_above(below, gains.bb)
        after = kept[index + 1] if index + 1 < len(kept) else None
        ends_at_mu_b = keep_threshold and thinned and (after is None or after.bob_dbm is None)
        without_it = after.mean_secrecy_rate(gains.ab) if after else 0
        added = band_share * (band.mean_secrecy_rate(gains.ab) - without_it)
        if band.bob_dbm is None or ends_at_mu_b or added >= MIN_ADDED_SHARE * total:
            entries = _prune_entries(band.entries, band_share / (MIN_ADDED_SHARE * total), gains.ab)
            thinned.append(Band(band.edge, band.bob_dbm, entries))
    return tuple(thinned)


def _prune_entries(
    entries: tuple[Entry, ...], weight: float, gamma_ab: Fading
) -> tuple[Entry, ...]:
    """Drop the entry that adds least, until each adds 1/`weight` or only one is left."""
    kept = list(entries)
    while len(kept) > 1:
        reach = [0.0, *(math.exp(-gamma_ab.to_rayleigh(entry.mu_a)) for entry in kept)]
        rates = [*(entry.secrecy_rate for entry in kept), 0.0]
        adds = [(reach[i + 1] - reach[i]) * (rates[i] - rates[i + 1]) for i in range(len(kept))]
        if min(adds) * weight >= 1:
            break
        del kept[adds.index(min(adds))]
    return tuple(kept)
