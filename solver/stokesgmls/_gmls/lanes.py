"""A numba type for one number in each of a batch of fits, held in vector registers.

Kernels that use it read as if they made one fit. It takes + − × and / with its like or with a
scalar. An array of such numbers is an array of doubles whose last axis has length LANES.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import models, overload, register_model

from stokesgmls._compiled import intrinsic

LANES = 16

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


class _LanesType(types.Type):
    pass


_LANES = _LanesType("lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kind, index = signature.args[:2]
    parts = zip(cgutils.unpack_tuple(builder, arguments[1]), index, strict=True)
    indices = [context.cast(builder, value, part, types.intp) for value, part in parts]
    indices.append(context.get_constant(types.intp, 0))
    array = context.make_array(kind)(context, builder, arguments[0])
    pointer = cgutils.get_item_pointer(context, builder, kind, array, indices)
    return builder.bitcast(pointer, _VECTOR.as_pointer())


def _vector(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if kind == _LANES:
        return value
    scalar, zero = context.cast(builder, value, kind, types.float64), ir.IntType(32)(0)
    first = builder.insert_element(ir.Constant(_VECTOR, None), scalar, zero)
    return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(zero.type, LANES), None))


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """`index` is a tuple for all axes but the last."""
    assert array.layout == "C" and array.ndim == len(index) + 1
    return _LANES(array, index), lambda *call: call[1].load(_address(*call), align=8)


@intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    assert array.layout == "C" and array.ndim == len(index) + 1

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        vector = _vector(context, builder, arguments[2], signature.args[2])
        builder.store(vector, _address(context, builder, signature, arguments), align=8)

    return types.void(array, index, value), generate


@intrinsic
def spread(_: Any, value: Any) -> Any:
    """The same number in every lane."""
    return _LANES(value), lambda context, builder, __, given: _vector(
        context, builder, given[0], value
    )


def _define(operations: tuple[Callable[..., Any], ...], instruction: str) -> None:
    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            pairs = zip(arguments, signature.args, strict=True)
            vectors = [_vector(context, builder, *pair) for pair in pairs]
            return getattr(builder, instruction)(*vectors, flags=("contract",))

        return _LANES(left, right), generate

    def choose(left, right):  # type: ignore[no-untyped-def]  # numba compares the signatures
        return (lambda left, right: apply(left, right)) if _LANES in (left, right) else None

    for operation in operations:
        overload(operation, jit_options={"forceinline": True})(choose)


_define((operator.add, operator.iadd), "fadd")
_define((operator.sub, operator.isub), "fsub")
_define((operator.mul, operator.imul), "fmul")
_define((operator.truediv, operator.itruediv), "fdiv")
