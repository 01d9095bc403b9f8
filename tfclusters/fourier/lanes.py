"""Eight complex numbers that a compiled loop treats as one, so that each operation is a vector instruction.

numba vectorises a loop only if it can tell that its arrays do not overlap, which it cannot for a Fourier transform.
The arithmetic is as written here, so every processor with fused multiply-add gives the same bits.
Arrays are contiguous float32, and no index is checked.
"""

import functools
import operator
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite.ir import ArrayType, FloatType, FunctionType, IntType, IRBuilder, Undefined, Value, VectorType
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 8
#: Of one value in an array: all real parts, and then all imaginary ones.
FLOATS = 2 * LANES

_VECTOR, _INDEX = VectorType(FloatType(), LANES), IntType(32)
Vectors = Sequence[Value]


class _LanesType(types.Type):
    pass


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _LanesType) -> None:
        super().__init__(manager, kind, ArrayType(_VECTOR, 2))


_LANES, _ROWS = _LanesType("Lanes"), types.UniTuple(types.intp, 3)
_FOUR = types.UniTuple(_LANES, 4)


def _shuffled(builder: IRBuilder, one: Value, other: Value, order: Sequence[int]) -> Value:
    return builder.shuffle_vector(one, other, VectorType(_INDEX, LANES)(order))


def _spread(builder: IRBuilder, number: Value) -> Value:
    vector = builder.insert_element(_VECTOR(Undefined), number, _INDEX(0))
    return _shuffled(builder, vector, vector, [0] * LANES)


def _unpacked(context: Any, builder: IRBuilder, kind: types.Type, value: Value) -> Any:
    """An array as its address, and lanes or a complex number as two vectors."""
    if isinstance(kind, types.Array):
        assert kind.dtype == types.float32 and kind.layout == "C"
        return context.make_array(kind)(context, builder, value).data
    if kind == types.complex64:
        return [_spread(builder, builder.extract_value(value, part)) for part in (0, 1)]
    if kind == _FOUR:
        return [part for each in cgutils.unpack_tuple(builder, value) for part in cgutils.unpack_tuple(builder, each)]
    if kind in (_LANES, _ROWS):
        return cgutils.unpack_tuple(builder, value)
    return _spread(builder, value) if kind == types.float32 else value


def _emitted(emit: Callable[..., Any], context: Any, builder: IRBuilder, signature: Any, values: Any) -> Value:
    made = emit(builder, *(_unpacked(context, builder, *each) for each in zip(signature.args, values, strict=True)))
    if signature.return_type == _FOUR:
        return cgutils.pack_array(builder, [cgutils.pack_array(builder, made[k : k + 2]) for k in range(0, LANES, 2)])
    return cgutils.pack_array(builder, made) if signature.return_type == _LANES else made or context.get_dummy_value()


def _operator(which: Callable[..., Any], other: types.Type, emit: Callable[..., Vectors]) -> None:
    type_callable(which)(lambda _: lambda left, right: _LANES if (left, right) == (_LANES, other) else None)
    lower_builtin(which, _LANES, other)(functools.partial(_emitted, emit))


def _plus_product(builder: IRBuilder, total: Value, one: Value, other: Value) -> Value:
    kind = FunctionType(_VECTOR, [_VECTOR] * 3)
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, "llvm.fmuladd.v8f32"), [one, other, total])


def _product(builder: IRBuilder, a: Vectors, b: Vectors) -> Vectors:
    real = _plus_product(builder, builder.fneg(builder.fmul(a[1], b[1])), a[0], b[0])
    return real, _plus_product(builder, builder.fmul(a[1], b[0]), a[0], b[1])


_operator(operator.add, _LANES, lambda builder, a, b: list(map(builder.fadd, a, b)))
_operator(operator.sub, _LANES, lambda builder, a, b: list(map(builder.fsub, a, b)))
_operator(operator.mul, types.float32, lambda builder, a, factor: [builder.fmul(part, factor) for part in a])
_operator(operator.mul, types.complex64, _product)


def _vector_at(builder: IRBuilder, array: Value, index: Value) -> Value:
    return builder.bitcast(builder.gep(array, [index]), _VECTOR.as_pointer())


def _parts_at(builder: IRBuilder, array: Value, index: Value) -> Vectors:
    first = builder.mul(index, index.type(FLOATS))
    return [_vector_at(builder, array, builder.add(first, index.type(part))) for part in (0, LANES)]


def _rows_at(builder: IRBuilder, array: Value, rows: Vectors, column: Value) -> Vectors:
    first, last, step = rows
    numbers = (builder.add(first, first.type(lane)) for lane in range(LANES))
    clipped = (builder.select(builder.icmp_signed("<", each, last), each, last) for each in numbers)
    return [_vector_at(builder, array, builder.add(builder.mul(each, step), column)) for each in clipped]


def _transposed(builder: IRBuilder, vectors: Vectors) -> Vectors:
    """In three rounds, each of which swaps one bit of the vector's number with that of the place in it."""
    vectors = list(vectors)
    for bit in 1, 2, 4:
        low = [place - bit + LANES if place & bit else place for place in range(LANES)]
        for k in (k for k in range(LANES) if not k & bit):
            pair = vectors[k], vectors[k + bit]
            vectors[k], vectors[k + bit] = (_shuffled(builder, *pair, [at + up for at in low]) for up in (0, bit))
    return vectors


def _load(builder: IRBuilder, places: Vectors) -> Vectors:
    return [builder.load(place, align=4) for place in places]


def _store(builder: IRBuilder, places: Vectors, vectors: Vectors) -> None:
    for place, vector in zip(places, vectors, strict=True):
        builder.store(vector, place, align=4)


def _intrinsic(typer: Callable[..., Any]) -> Callable[..., Any]:
    """Callers leave out the first argument, which is numba's."""
    return intrinsic(typer)


def _as(signature: Any, emit: Callable[..., Any]) -> tuple[Any, Callable[..., Value]]:
    return signature, functools.partial(_emitted, emit)


@_intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """The value with this index."""
    return _as(_LANES(array, types.intp), lambda builder, *at: _load(builder, _parts_at(builder, *at)))


@_intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    """Put a value at this index."""
    signature = types.none(array, types.intp, _LANES)
    return _as(signature, lambda builder, array, index, own: _store(builder, _parts_at(builder, array, index), own))


@_intrinsic
def load_rows(_: Any, array: Any, rows: Any, column: Any) -> Any:
    """Four values, with a row in each lane, from complex numbers that begin `column` floats into the rows.

    `rows` are the first, the last, which any spare lanes repeat, and the floats from one to the next.
    """
    signature = _FOUR(array, _ROWS, types.intp)
    return _as(signature, lambda builder, *at: _transposed(builder, _load(builder, _rows_at(builder, *at))))


@_intrinsic
def store_rows(_: Any, array: Any, rows: Any, column: Any, four: Any) -> Any:
    """The reverse of `load_rows`."""

    def emit(builder: IRBuilder, array: Value, rows: Vectors, column: Value, four: Vectors) -> None:
        _store(builder, _rows_at(builder, array, rows, column), _transposed(builder, four))

    return _as(types.none(array, _ROWS, types.intp, _FOUR), emit)


@_intrinsic
def turned(_: Any, value: Any) -> Any:
    """Times -i."""
    return _as(_LANES(_LANES), lambda builder, own: [own[1], builder.fneg(own[0])])


@_intrinsic
def conjugate(_: Any, value: Any) -> Any:
    """The complex conjugate."""
    return _as(_LANES(_LANES), lambda builder, own: [own[0], builder.fneg(own[1])])


@_intrinsic
def weighted(_: Any, value: Any, weights: Any) -> Any:
    """The real part times that of a complex number, and the imaginary part likewise."""
    return _as(_LANES(_LANES, types.complex64), lambda builder, own, weights: list(map(builder.fmul, own, weights)))


def _power(builder: IRBuilder, own: Vectors) -> Value:
    return _plus_product(builder, builder.fmul(own[0], own[0]), own[1], own[1])


@_intrinsic
def powers(_: Any, one: Any, other: Any) -> Any:
    """The squared magnitudes of two values, as the real and the imaginary part of one."""
    return _as(_LANES(_LANES, _LANES), lambda builder, *both: [_power(builder, each) for each in both])


@_intrinsic
def exceeds(_: Any, value: Any, power: Any) -> Any:
    """Whether any lane's squared magnitude is above `power`."""

    def emit(builder: IRBuilder, own: Vectors, power: Value) -> Value:
        above = builder.fcmp_ordered(">", _power(builder, own), power)
        return builder.icmp_unsigned("!=", builder.bitcast(above, IntType(LANES)), IntType(LANES)(0))

    return _as(types.boolean(_LANES, types.float32), emit)
