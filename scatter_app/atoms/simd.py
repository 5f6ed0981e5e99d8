"""32 float32 values as one, for use inside kernels. They take +, - and *, with each other or with a number.

Numba vectorises only long loops. These are LLVM's own vectors, which it lowers to whatever the processor has.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import models, overload, register_model

from scatter_app.atoms.vector_size import VECTOR_SIZE
from scatter_app.runtime.jit import intrinsic

_FLOATS = ir.VectorType(ir.FloatType(), VECTOR_SIZE)
_CONTRACT = ("contract",)


class _Vector(types.Type):
    pass


@register_model(_Vector)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _FLOATS)


_TYPE = _Vector("vector")


def _spread(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if kind == _TYPE:
        return value
    first = builder.insert_element(
        _FLOATS(ir.Undefined), context.cast(builder, value, kind, types.float32), ir.IntType(32)(0)
    )
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), VECTOR_SIZE)([0] * VECTOR_SIZE))


def _operation(emit: Callable[[Any, Any, Any], Any]) -> Callable[..., Any]:
    def typing(context: Any, a: Any, b: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return emit(builder, _spread(context, builder, values[0], a), _spread(context, builder, values[1], b))

        return _TYPE(a, b), generate

    return intrinsic(typing)


def _define(symbol: Any, instruction: str) -> None:
    operation = _operation(lambda builder, a, b: getattr(builder, instruction)(a, b, flags=_CONTRACT))
    overload(symbol)(lambda a, b: (lambda a, b: operation(a, b)) if _TYPE in (a, b) else None)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")

least = _operation(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
below = _operation(lambda builder, a, b: builder.uitofp(builder.fcmp_ordered("<", a, b), _FLOATS))
"""1 where a < b, and 0 elsewhere."""


def _address(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [index]), _FLOATS.as_pointer())


@intrinsic
def load(context: Any, array: Any, index: Any) -> Any:
    """32 values of a contiguous float32 array, from a flat index that is not checked."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, *values), align=4, typ=_FLOATS)

    return _TYPE(array, types.intp), generate


@intrinsic
def store(context: Any, array: Any, index: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _address(context, builder, array, *values[:2]), align=4)

    return types.void(array, types.intp, _TYPE), generate


@intrinsic
def nearest(context: Any, vector: Any) -> Any:
    """The nearest whole numbers."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(_FLOATS, [_FLOATS])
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
            orders = (ir.VectorType(ir.IntType(32), half)(list(range(at, at + half))) for at in (0, half))
            value = builder.fadd(*(builder.shuffle_vector(value, value, order) for order in orders))
        sums = [builder.extract_element(value, ir.IntType(32)(element)) for element in range(4)]
        return context.make_tuple(builder, result, sums)

    return result(_TYPE), generate
