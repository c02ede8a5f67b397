"""The array type that every layer shares. Importing it loads NumPy, and not SciPy."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
