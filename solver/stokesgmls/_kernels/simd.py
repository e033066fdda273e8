"""The innermost loop of the solver, in vector instructions that the compiler does not find."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from stokesgmls._compiled import intrinsic

_DOUBLES = ir.VectorType(ir.DoubleType(), 4)
_FUSED = ("contract",)


@intrinsic
def row_product(
    _: Any,
    entries: Any,
    offset: Any,
    columns: Any,
    first: Any,
    count: Any,
    x: Any,
    level: Any,
    upcoming: Any,
) -> Any:
    """Σ_k B_k (x[columns[first + k]] − level), where B_k starts `entries[offset + k]`.

    Each row of a 3×3 block is loaded as four numbers, so one must follow the block.
    Meanwhile as many entries from `upcoming` on are brought into the cache: one request a block
    keeps memory busy, where a burst of them would stall.
    """
    if x.dtype != types.float64 or x.layout != "C" or entries.layout != "C":
        return None
    whole = types.int64
    result = types.UniTuple(types.float64, 3)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        blocks, indices, values = (
            context.make_array(signature.args[k])(context, builder, arguments[k]) for k in (0, 2, 5)
        )
        width, index = builder.extract_value(blocks.shape, 1), arguments[1].type
        zero = ir.Constant(_DOUBLES, [0.0] * 4)
        shift = zero
        for k in range(3):
            shift = builder.insert_element(shift, builder.extract_value(arguments[6], k), index(k))
        sums = [cgutils.alloca_once_value(builder, zero) for _ in range(3)]
        with cgutils.for_range(builder, arguments[4]) as loop:
            column = builder.load(
                builder.gep(indices.data, [builder.add(arguments[3], loop.index)])
            )
            place = builder.mul(builder.zext(column, index), index(3))
            triple = _load(builder, values.data, place, 3)
            lanes = ir.Constant(ir.VectorType(ir.IntType(32), 4), [0, 1, 2, 3])
            vector = builder.shuffle_vector(triple, ir.Constant(triple.type, [0.0] * 3), lanes)
            vector = builder.fsub(vector, shift)
            block = builder.mul(builder.add(arguments[1], loop.index), width)
            later = builder.mul(builder.add(arguments[7], loop.index), width)
            _prefetch(builder, builder.gep(blocks.data, [later]))
            for row, total in enumerate(sums):
                weights = _load(builder, blocks.data, builder.add(block, index(3 * row)), 4)
                product = builder.fmul(builder.fpext(weights, _DOUBLES), vector, flags=_FUSED)
                builder.store(builder.fadd(builder.load(total), product, flags=_FUSED), total)
        parts = (
            [builder.extract_element(builder.load(s), index(k)) for k in range(3)] for s in sums
        )
        return context.make_tuple(
            builder, result, [builder.fadd(builder.fadd(a, b), c) for a, b, c in parts]
        )

    return result(entries, whole, columns, whole, whole, x, result, whole), generate


def _prefetch(builder: Any, address: Any) -> None:
    word = ir.IntType(32)
    kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, word, word, word])
    fetch = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    builder.call(fetch, [builder.bitcast(address, cgutils.voidptr_t), word(0), word(3), word(1)])


def _load(builder: Any, data: Any, place: Any, lanes: int) -> Any:
    vector = ir.VectorType(data.type.pointee, lanes)
    return builder.load(builder.bitcast(builder.gep(data, [place]), vector.as_pointer()), align=4)
