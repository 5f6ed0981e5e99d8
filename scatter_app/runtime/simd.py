"""32 float32 values, or 16, as one, for use inside kernels. They take +, - and *, with each other or with a number.

Numba vectorises only long loops. These are LLVM's own vectors, which it lowers to whatever the processor has.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from scatter_app.runtime.jit import intrinsic
from scatter_app.runtime.vector_size import VECTOR_SIZE

_CONTRACT = ("contract",)
_WORD = ir.IntType(32)


class _Vector(types.Type):
    def __init__(self, size: int) -> None:
        super().__init__(f"vector{size}")
        self.size = size


@register_model(_Vector)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _floats(kind))


_TYPE, _HALF = _Vector(VECTOR_SIZE), _Vector(VECTOR_SIZE // 2)


def _floats(kind: _Vector) -> Any:
    return ir.VectorType(ir.FloatType(), kind.size)


def _shuffled(builder: Any, vector: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.VectorType(_WORD, len(order))(order))


def _spread(context: Any, builder: Any, value: Any, kind: Any, wanted: _Vector) -> Any:
    if kind == wanted:
        return value
    number = context.cast(builder, value, kind, types.float32)
    return _shuffled(
        builder, builder.insert_element(_floats(wanted)(ir.Undefined), number, _WORD(0)), [0] * wanted.size
    )


def _generator(emit: Callable[[Any, Any, Any], Any]) -> Callable[..., Any]:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        operands = zip(values, signature.args, strict=True)
        return emit(builder, *(_spread(context, builder, *each, signature.return_type) for each in operands))

    return generate


def _result(a: Any, b: Any) -> _Vector | None:
    return _HALF if _HALF in (a, b) else _TYPE if _TYPE in (a, b) else None


def _operation(emit: Callable[[Any, Any, Any], Any]) -> Callable[..., Any]:
    return intrinsic(lambda context, a, b: ((_result(a, b) or _TYPE)(a, b), _generator(emit)))


def _define(symbol: Any, instruction: str) -> None:
    """An `overload` would do too, but would be compiled as a function of its own for each pair of types."""
    type_callable(symbol)(lambda context: _result)
    generate = _generator(lambda builder, a, b: getattr(builder, instruction)(a, b, flags=_CONTRACT))
    for operands in ((_Vector, _Vector), (_Vector, types.Number), (types.Number, _Vector)):
        lower_builtin(symbol, *operands)(generate)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")

least = _operation(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
below = _operation(lambda builder, a, b: builder.uitofp(builder.fcmp_ordered("<", a, b), a.type))
"""1 where a < b, and 0 elsewhere."""


def _address(context: Any, builder: Any, kind: Any, array: Any, index: Any, pointee: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [index]), pointee.as_pointer())


def _loader(result: _Vector) -> Callable[..., Any]:
    def typing(context: Any, array: Any, index: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            floats = _floats(result)
            return builder.load(_address(context, builder, array, values[0], values[1], floats), align=4, typ=floats)

        return result(array, types.intp), generate

    return intrinsic(typing)


load, load_half = _loader(_TYPE), _loader(_HALF)
"""From a contiguous float32 array, at a flat index that is not checked."""


@intrinsic
def store(context: Any, array: Any, index: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _address(context, builder, array, values[0], values[1], values[2].type), align=4)

    return types.void(array, types.intp, vector), generate


@intrinsic
def prefetch(context: Any, array: Any, index: Any) -> Any:
    """Start to bring the cache line at a flat index near, without waiting for it."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, array, values[0], values[1], ir.IntType(8))
        kind = ir.FunctionType(ir.VoidType(), [address.type, _WORD, _WORD, _WORD])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, _WORD(0), _WORD(3), _WORD(1)])

    return types.void(array, types.intp), generate


@intrinsic
def times_i(context: Any, vector: Any) -> Any:
    """For a vector of complex numbers, each a real part and then an imaginary one."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        swapped = _shuffled(builder, values[0], [place ^ 1 for place in range(vector.size)])
        return builder.fmul(swapped, _floats(vector)([-1.0, 1.0] * (vector.size // 2)))

    return vector(vector), generate


@intrinsic
def nearest(context: Any, vector: Any) -> Any:
    """The nearest whole numbers."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(_floats(_TYPE), [_floats(_TYPE)])
        return builder.call(
            cgutils.get_or_insert_function(builder.module, kind, f"llvm.rint.v{VECTOR_SIZE}f32"), values
        )

    return _TYPE(_TYPE), generate


@intrinsic
def four_sums(context: Any, vector: Any) -> Any:
    """The sums of every fourth value, from the first, second, third and fourth on."""
    result = types.UniTuple(types.float32, 4)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        value = values[0]
        for half in (16, 8, 4):
            value = builder.fadd(*(_shuffled(builder, value, list(range(at, at + half))) for at in (0, half)))
        sums = [builder.extract_element(value, _WORD(element)) for element in range(4)]
        return context.make_tuple(builder, result, sums)

    return result(_TYPE), generate
