"""2x2 matrices that compiled code keeps in one vector register.

numba vectorises only long loops, and those of a sparse elimination are short. In memory, a block is one row of a
C-ordered array of four columns, in row-major order. These functions exist only in compiled code, and check no index.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

from gasgrid_base.arrays import Floats

_VECTOR = ir.VectorType(ir.DoubleType(), 4)
_LANE = ir.IntType(32)
_STORAGE = types.Array(types.float64, 2, "C")


class _BlockType(types.Type):  # type: ignore[misc]
    pass


_BLOCK = _BlockType("Block")
register_model(_BlockType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def empty_blocks(count: int) -> Floats:
    """Placed so that no block straddles two cache lines."""
    memory = np.empty(4 * count + 3)
    first = -memory.ctypes.data % 32 // 8
    return memory[first : first + 4 * count].reshape(count, 4)


def _address(context: Any, builder: Any, array: Any, row: Any) -> Any:
    data = context.make_array(_STORAGE)(context, builder, array).data
    return builder.gep(builder.bitcast(data, _VECTOR.as_pointer()), [row])


def _lanes(builder: Any, vector: Any, *chosen: int) -> Any:
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(_LANE, 4), chosen))


def _block(typing: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = ir.Constant(_VECTOR, ir.Undefined)
        for lane, entry in enumerate(arguments):
            vector = builder.insert_element(vector, entry, _LANE(lane))
        return vector

    return _BLOCK(*[types.float64] * 4), code


def _load(typing: Any, array: Any, row: Any) -> Any:
    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, *arguments), align=8)

    return _BLOCK(_STORAGE, types.int64), code


def _store(typing: Any, array: Any, row: Any, value: Any) -> Any:
    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, *arguments[:2]), align=8)

    return types.none(_STORAGE, types.int64, _BLOCK), code


def _plus(typing: Any, left: Any, right: Any) -> Any:
    return _BLOCK(_BLOCK, _BLOCK), lambda context, builder, signature, arguments: builder.fadd(*arguments)


def _minus(typing: Any, left: Any, right: Any) -> Any:
    return _BLOCK(_BLOCK, _BLOCK), lambda context, builder, signature, arguments: builder.fsub(*arguments)


def _times(typing: Any, left: Any, right: Any) -> Any:
    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        a, b = arguments
        first = builder.fmul(_lanes(builder, a, 0, 0, 2, 2), _lanes(builder, b, 0, 1, 0, 1))
        second = builder.fmul(_lanes(builder, a, 1, 1, 3, 3), _lanes(builder, b, 2, 3, 2, 3))
        return builder.fadd(first, second)

    return _BLOCK(_BLOCK, _BLOCK), code


def _inverse(typing: Any, value: Any) -> Any:
    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        [a] = arguments
        crossed = builder.fmul(a, _lanes(builder, a, 3, 2, 1, 0))
        signed_determinant = builder.fsub(crossed, _lanes(builder, crossed, 1, 0, 3, 2))
        return builder.fdiv(_lanes(builder, a, 3, 1, 2, 0), signed_determinant)

    return _BLOCK(_BLOCK), code


block, load, store = intrinsic(_block), intrinsic(_load), intrinsic(_store)
plus, minus, times, inverse = intrinsic(_plus), intrinsic(_minus), intrinsic(_times), intrinsic(_inverse)
