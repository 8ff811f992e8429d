"""Array types, and the decorators that compile numeric loops."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from gasgrid_base.compile_once import Kernel

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

unsigned = np.uint64
"""For an index in a hot loop. Compiled code tests any other for whether it counts from the end."""

F = TypeVar("F", bound=Callable[..., Any])


def compiled(function: F) -> F:
    """Machine code that releases the GIL, cached on disk where any cache folder is writable."""
    return function if numba.config.DISABLE_JIT else cast(F, Kernel(function))


def formula(function: F) -> F:
    """Stays plain Python, so it takes arrays and CasADi symbols, and compiled code can call it too."""
    return cast(F, register_jitable(error_model="numpy", forceinline=True)(function))
