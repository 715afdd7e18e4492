"""Matrix products that do not depend on the batch.

BLAS orders its sums by the matrices' shapes, so a row's last bits change with its neighbours. When both operands are
multiples of a power of two, and few enough bits wide, no sum is rounded and the order cannot matter.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def snapped(values: NDArray[Any], fraction_bits: int) -> NDArray[np.float64]:
    """The nearest multiples of 2 ** -fraction_bits. A product is exact while its sums need at most 53 bits."""
    scale = 2.0**fraction_bits
    return np.asarray(np.rint(np.multiply(values, scale, dtype=np.float64)) / scale)
