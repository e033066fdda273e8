"""A numba type for a 3×3 block of singles, held row by row in the first nine lanes of a vector.

Arrays have a block in each row, as singles or as the upper 16 bits of singles. A whole vector is
loaded or stored at a time, so an array narrower than that needs a spare row at its end.
"""

from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import models, register_model

from stokesgmls._compiled import intrinsic

WIDTH = 16

_FLOATS, _WORDS = ir.VectorType(ir.FloatType(), WIDTH), ir.VectorType(ir.IntType(32), WIDTH)
_HALVES = ir.VectorType(ir.IntType(16), WIDTH)
_FUSED = ("contract",)
# Products of smaller entries would become subnormal, which is a hundred times slower.
_NEGLIGIBLE = 1e-7


class _BlockType(types.Type):
    pass


_BLOCK = _BlockType("block")


@register_model(_BlockType)
class _BlockModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _FLOATS)


def _row(call: Sequence[Any], vector: Any) -> Any:
    """The address of the row that a call's first two arguments name."""
    context, builder, signature, arguments = call
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    place = builder.mul(arguments[1], builder.extract_value(array.shape, 1))
    return builder.bitcast(builder.gep(array.data, [place]), vector.as_pointer())


def _arranged(builder: Any, vector: Any, lane_at: Callable[[int, int], int]) -> Any:
    """The block whose entry in each row and column is that lane of the vector."""
    lanes = [lane_at(*divmod(k % 9, 3)) for k in range(WIDTH)]
    return builder.shuffle_vector(vector, vector, _WORDS(lanes))


def _larger(builder: Any, block: Any, limit: Any) -> Any:
    """The lanes whose size is above the limit, or NaN."""
    size = builder.bitcast(builder.and_(builder.bitcast(block, _WORDS), _WORDS(2**31 - 1)), _FLOATS)
    limits = builder.insert_element(_FLOATS(0.0), limit, ir.IntType(32)(0))
    return builder.fcmp_unordered(">", size, builder.shuffle_vector(limits, limits, _WORDS(0)))


@intrinsic
def zero_block(_: Any) -> Any:
    return _BLOCK(), lambda *_: _FLOATS(0.0)


@intrinsic
def load_block(_: Any, array: Any, row: Any) -> Any:
    def generate(*call: Any) -> Any:
        builder = call[1]
        if array.dtype == types.float32:
            return builder.load(_row(call, _FLOATS), align=4)
        words = builder.zext(builder.load(_row(call, _HALVES), align=2), _WORDS)
        return builder.bitcast(builder.shl(words, _WORDS(16)), _FLOATS)

    return _BLOCK(array, types.int64), generate


@intrinsic
def store_block(_: Any, array: Any, row: Any, block: Any) -> Any:
    def generate(*call: Any) -> None:
        builder, value = call[1], call[3][2]
        if array.dtype == types.float32:
            builder.store(value, _row(call, _FLOATS), align=4)
            return
        is_kept = _larger(builder, value, ir.FloatType()(_NEGLIGIBLE))
        words = builder.bitcast(builder.select(is_kept, value, _FLOATS(0.0)), _WORDS)
        rounded = builder.lshr(builder.add(words, _WORDS(2**15)), _WORDS(16))
        builder.store(builder.trunc(rounded, _HALVES), _row(call, _HALVES), align=2)

    return types.void(array, types.int64, _BLOCK), generate


@intrinsic
def exceeds(_: Any, block: Any, limit: Any) -> Any:
    """Whether any entry is larger in size, or NaN."""

    def generate(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        bits = builder.bitcast(_larger(builder, *arguments), ir.IntType(WIDTH))
        return builder.icmp_unsigned("!=", builder.and_(bits, bits.type(2**9 - 1)), bits.type(0))

    return types.boolean(_BLOCK, types.float32), generate


@intrinsic
def scale_last_column(_: Any, block: Any, factor: Any) -> Any:
    def generate(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        factors = builder.insert_element(_FLOATS(1.0), arguments[1], ir.IntType(32)(2))
        return builder.fmul(arguments[0], _arranged(builder, factors, lambda _, column: column))

    return _BLOCK(_BLOCK, types.float32), generate


@intrinsic
def minus_product(_: Any, block: Any, left: Any, right: Any) -> Any:
    def generate(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        def term(k: int) -> Any:
            factor = _arranged(builder, arguments[1], lambda row, _: 3 * row + k)
            other = _arranged(builder, arguments[2], lambda _, column: 3 * k + column)
            return builder.fmul(factor, other, flags=_FUSED)

        rest = arguments[0]
        for k in range(3):
            rest = builder.fsub(rest, term(k), flags=_FUSED)
        return rest

    return _BLOCK(_BLOCK, _BLOCK, _BLOCK), generate


@intrinsic
def add_terms(_: Any, vectors: Any, row: Any, block: Any, terms: Any) -> Any:
    """Adds the nine terms of the block's product with a row of four singles, without summing."""

    def generate(*call: Any) -> Any:
        builder, arguments = call[1], call[3]
        vector = builder.load(_row(call, ir.VectorType(ir.FloatType(), 4)), align=4)
        repeated = _arranged(builder, vector, lambda _, column: column)
        product = builder.fmul(arguments[2], repeated, flags=_FUSED)
        return builder.fadd(arguments[3], product, flags=_FUSED)

    return _BLOCK(vectors, types.int64, _BLOCK, _BLOCK), generate


@intrinsic
def row_sums(_: Any, block: Any) -> Any:
    result = types.UniTuple(types.float32, 3)

    def generate(context: Any, builder: Any, __: Any, arguments: Any) -> Any:
        def column(k: int) -> Any:
            lanes = ir.VectorType(ir.IntType(32), 4)([k, 3 + k, 6 + k, k])
            return builder.shuffle_vector(arguments[0], arguments[0], lanes)

        sums = builder.fadd(builder.fadd(column(0), column(1)), column(2))
        parts = [builder.extract_element(sums, ir.IntType(32)(k)) for k in range(3)]
        return context.make_tuple(builder, result, parts)

    return result(_BLOCK), generate
