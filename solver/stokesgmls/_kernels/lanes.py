"""A numba type for one number in each of a batch of fits, held in vector registers.

Kernels that use it read as if they made one fit. It takes + − × and / with its like or with a
scalar. An array of such numbers is an array of doubles whose last axis runs over the lanes.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import models, overload, register_model

from stokesgmls._compiled import intrinsic

LANES = 16  # of `load`, `store` and `spread`


class _Lanes(types.Type):
    def __init__(self, width: int) -> None:
        super().__init__(f"lanes{width}")
        self.width = width


def _vector_type(kind: _Lanes) -> Any:
    return ir.VectorType(ir.DoubleType(), kind.width)


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _vector_type(numba_type))


def _address(lanes: _Lanes, context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kind, index = signature.args[:2]
    parts = zip(cgutils.unpack_tuple(builder, arguments[1]), index, strict=True)
    indices = [context.cast(builder, value, part, types.intp) for value, part in parts]
    indices.append(context.get_constant(types.intp, 0))
    array = context.make_array(kind)(context, builder, arguments[0])
    pointer = cgutils.get_item_pointer(context, builder, kind, array, indices)
    return builder.bitcast(pointer, _vector_type(lanes).as_pointer())


def _vector(lanes: _Lanes, context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if kind == lanes:
        return value
    scalar, zero = context.cast(builder, value, kind, types.float64), ir.IntType(32)(0)
    first = builder.insert_element(ir.Constant(_vector_type(lanes), None), scalar, zero)
    everywhere = ir.Constant(ir.VectorType(zero.type, lanes.width), None)
    return builder.shuffle_vector(first, first, everywhere)


def accessors(width: int) -> tuple[Any, Any, Any]:
    """`load`, `store` and `spread`, for so many lanes."""
    lanes = _Lanes(width)

    @intrinsic
    def load(_: Any, array: Any, index: Any) -> Any:
        """`index` is a tuple for all axes but the last."""
        assert array.layout == "C" and array.ndim == len(index) + 1
        return lanes(array, index), lambda *call: call[1].load(_address(lanes, *call), align=8)

    @intrinsic
    def store(_: Any, array: Any, index: Any, value: Any) -> Any:
        assert array.layout == "C" and array.ndim == len(index) + 1

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
            vector = _vector(lanes, context, builder, arguments[2], signature.args[2])
            builder.store(vector, _address(lanes, context, builder, signature, arguments), align=8)

        return types.void(array, index, value), generate

    @intrinsic
    def spread(_: Any, value: Any) -> Any:
        """The same number in every lane."""
        return lanes(value), lambda *call: _vector(lanes, call[0], call[1], call[3][0], value)

    return load, store, spread


load, store, spread = accessors(LANES)


def _define(operations: tuple[Callable[..., Any], ...], instruction: str) -> None:
    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        lanes = left if isinstance(left, _Lanes) else right

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            pairs = zip(arguments, signature.args, strict=True)
            vectors = [_vector(lanes, context, builder, *pair) for pair in pairs]
            return getattr(builder, instruction)(*vectors, flags=("contract",))

        return lanes(left, right), generate

    def choose(left, right):  # type: ignore[no-untyped-def]  # numba compares the signatures
        is_ours = isinstance(left, _Lanes) or isinstance(right, _Lanes)
        return (lambda left, right: apply(left, right)) if is_ours else None

    for operation in operations:
        overload(operation, jit_options={"forceinline": True})(choose)


_define((operator.add, operator.iadd), "fadd")
_define((operator.sub, operator.isub), "fsub")
_define((operator.mul, operator.imul), "fmul")
_define((operator.truediv, operator.itruediv), "fdiv")
