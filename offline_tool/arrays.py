"""The array type that every layer shares. Importing it loads NumPy, and not SciPy."""

from contextlib import suppress

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]


def as_floats(values: ArrayLike) -> Floats | None:
    """A caller's numbers as an array, or None if they are not all real numbers.

    NumPy alone would read None as NaN, and drop the imaginary part of a channel's coefficients.
    """
    with suppress(TypeError, ValueError, OverflowError):
        if values is not None and not np.iscomplexobj(values):
            return np.asarray(values, float)
    return None
