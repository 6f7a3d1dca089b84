"""Turns loops written in plain Python into machine code, which is kept on disk so that only the first run compiles.

A kernel takes one record: a NamedTuple whose fields are `int`, `float`, `Reals`, `Indices` or further records. Once
compiled an array is a bare address: a kernel may index it, but not slice, measure or allocate one. Kernels run
unchanged (and slowly) without a compiler.
"""

import numpy as np
from numpy.typing import NDArray

Reals = NDArray[np.float64]
Indices = NDArray[np.int32]
