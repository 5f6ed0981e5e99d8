"""The innermost step of matching pursuit, written in LLVM's own terms."""

from typing import Any

from llvmlite import ir
from numba import void

from scatter_app.pursuit.gabor.overlaps import VECTOR_SIZE
from scatter_app.runtime.jit import intrinsic


def _vector_subtraction(mirrored: bool) -> Any:
    """Take a complex factor times `count` table entries, at most `VECTOR_SIZE`, from as many coefficients.

    Most rows of an update are a few lines long, where a compiled loop spends its time getting ready. This is one vector
    step. It reads and writes back a whole vector whatever the count, so all arrays need that much room at their ends.
    The arguments are the coefficients, the flat index of the real parts and how far on the imaginary ones lie, the
    table's two parts and its index, the count and the factor. `mirrored` reads
    the table backwards and takes the conjugate.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        floats = ir.VectorType(ir.FloatType(), VECTOR_SIZE)
        numbers = ir.VectorType(ir.IntType(32), VECTOR_SIZE)
        coefficients, real, apart, table_real, table_imaginary, entry, count, factor = values
        imaginary = builder.add(real, apart)
        along, across = builder.extract_value(factor, 0), builder.extract_value(factor, 1)

        def pointer(array: Any, number: int, index: Any) -> Any:
            data = context.make_array(signature.args[number])(context, builder, array).data
            return builder.bitcast(builder.gep(data, [index]), floats.as_pointer())

        def spread(value: Any, vector: Any) -> Any:
            first = builder.insert_element(vector(None), value, ir.IntType(32)(0))
            return builder.shuffle_vector(first, first, numbers([0] * VECTOR_SIZE))

        def product(one: Any, other: Any) -> Any:
            return builder.fmul(one, other, flags=["contract"])

        if mirrored:
            entry = builder.sub(entry, entry.type(VECTOR_SIZE - 1))
        x, y = (builder.load(pointer(each, 3, entry), align=4) for each in (table_real, table_imaginary))
        if mirrored:
            x, y = (builder.shuffle_vector(each, each, numbers(list(range(VECTOR_SIZE))[::-1])) for each in (x, y))
        used = builder.icmp_signed(
            "<", numbers(list(range(VECTOR_SIZE))), spread(builder.trunc(count, ir.IntType(32)), numbers)
        )
        along, across = (builder.select(used, spread(each, floats), floats(None)) for each in (along, across))
        parts = (
            builder.fsub(product(along, x), product(across, y), flags=["contract"]),
            builder.fadd(product(along, y), product(across, x), flags=["contract"]),
        )
        for at, part, change in zip(
            (real, imaginary), parts, (builder.fsub, builder.fadd if mirrored else builder.fsub), strict=True
        ):
            place = pointer(coefficients, 0, at)
            builder.store(change(builder.load(place, align=4), part), place, align=4)
        return context.get_dummy_value()

    def typing(context: Any, a: Any, b: Any, c: Any, d: Any, e: Any, f: Any, g: Any, h: Any) -> Any:
        return void(a, b, c, d, e, f, g, h), generate

    return intrinsic(typing)


subtract, fold = _vector_subtraction(False), _vector_subtraction(True)
