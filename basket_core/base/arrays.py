"""Names for the array types, and the blocking that keeps large batches within memory."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]

# About a megabyte of float64, so that a block's temporaries stay in the processor's cache.
BLOCK_CELLS = 2**17


def blocks(replicates: int, cells_each: int, budget: int = BLOCK_CELLS) -> Iterator[slice]:
    """Cut the replicate axis into slices that each need about `budget` cells of working space."""
    step = max(1, budget // max(1, cells_each))
    return (slice(start, start + step) for start in range(0, replicates, step))
