"""Summaries of a stream of readings whose memory does not grow with the stream."""

import numpy as np

from offline_tool.arrays import Floats

_BINS_PER_DB = 100
"""Finer than any radio's RSSI, so that readings keep their values. Finer bins take more memory."""
_LIMIT_DB = 450
"""Values further from 0 dB than this count as lying at that limit."""


class Histogram:
    """How much weight each value in dB has, to 0.01 dB."""

    def __init__(self) -> None:
        self._weights = np.zeros(2 * _LIMIT_DB * _BINS_PER_DB + 1)

    def add(self, values_db: Floats, weights: Floats | None = None) -> None:
        bins = np.rint((np.clip(values_db, -_LIMIT_DB, _LIMIT_DB) + _LIMIT_DB) * _BINS_PER_DB)
        self._weights += np.bincount(bins.astype(int), weights, len(self._weights))

    def occupied(self) -> tuple[Floats, Floats]:
        """The values that occurred, in ascending order, and the weight of each."""
        bins = np.flatnonzero(self._weights)
        return (bins - _LIMIT_DB * _BINS_PER_DB) / _BINS_PER_DB, self._weights[bins]

    def quantile(self, share: float) -> float:
        """The least value at or below which `share` of the weight lies."""
        values_db, weights = self.occupied()
        return float(np.quantile(values_db, share, weights=weights, method="inverted_cdf"))


class Reservoir:
    """A uniform random sample of the pairs that were added: all of them, while they fit."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._rng = np.random.default_rng(0)  # The same log always gives the same result.
        self._random_keys = np.empty(0)
        self.pairs: Floats = np.empty((2, 0))

    def add(self, first: Floats, second: Floats) -> None:
        """Each pair gets a random key, and the pairs with the lowest keys are kept."""
        self._random_keys = np.append(self._random_keys, self._rng.random(len(first)))
        self.pairs = np.append(self.pairs, [first, second], axis=1)
        if len(self._random_keys) > self._size:
            kept = np.argpartition(self._random_keys, self._size)[: self._size]
            self._random_keys, self.pairs = self._random_keys[kept], self.pairs[:, kept]
