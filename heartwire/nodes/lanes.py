"""Short vectors that stay in registers, for kernels that numba does not vectorise well by itself.

Lanes add, subtract and multiply with each other and with numbers. Each lane is rounded as a number alone would be, so
results are the same on every processor. For kernels only, and with no bounds checks.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, overload, register_model


class Lanes(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any, count: int) -> None:
        self.dtype, self.count = dtype, count
        super().__init__(f"{count} lanes of {dtype}")


@register_model(Lanes)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        super().__init__(manager, lanes, ir.VectorType(manager.lookup(lanes.dtype).get_value_type(), lanes.count))


def _address(context: Any, builder: Any, array: Any, values: Any, lanes: Lanes) -> Any:
    first = builder.gep(context.make_array(array)(context, builder, values[0]).data, [values[1]])
    return builder.bitcast(first, context.get_value_type(lanes).as_pointer())


@intrinsic(prefer_literal=True)
def load(_: Any, array: Any, at: Any, count: Any) -> Any:
    """`array.flat[at : at + count]` of a contiguous array. `count` must be a constant."""
    if array.layout != "C" or not isinstance(count, types.IntegerLiteral):
        return None
    lanes = Lanes(array.dtype, count.literal_value)

    def build(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, values, lanes), align=1)

    return lanes(array, types.intp, count), build


@intrinsic
def store(_: Any, array: Any, at: Any, lanes: Any) -> Any:
    if array.layout != "C" or array.dtype != lanes.dtype:
        return None

    def build(context: Any, builder: Any, _: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, array, values, lanes), align=1)

    return types.none(array, types.intp, lanes), build


def _teach(operation: Any, instruction: str) -> None:
    @intrinsic
    def combine(_: Any, left: Any, right: Any) -> Any:
        lanes = left if isinstance(left, Lanes) else right

        def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            vector = context.get_value_type(lanes)

            def spread(number: Any) -> Any:
                one = builder.insert_element(vector(ir.Undefined), number, ir.IntType(32)(0))
                return builder.shuffle_vector(one, one, ir.VectorType(ir.IntType(32), lanes.count)(None))

            return getattr(builder, instruction)(*(v if v.type == vector else spread(v) for v in values))

        return lanes(*(side if isinstance(side, Lanes) else lanes.dtype for side in (left, right))), build

    @overload(operation, strict=False)
    def select(left: Any, right: Any) -> Any:
        if isinstance(left, Lanes) or isinstance(right, Lanes):
            return lambda left, right: combine(left, right)
        return None


for _operation, _instruction in ((operator.add, "fadd"), (operator.sub, "fsub"), (operator.mul, "fmul")):
    _teach(_operation, _instruction)
