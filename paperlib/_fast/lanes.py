"""Eight numbers that a kernel handles as one, so that it can try eight actions at a time.

The compiler vectorises long loops by itself, but the paper has only six actions. LLVM maps these
lanes onto whatever vector registers the processor has. Each lane is rounded as a lone number
would be, so results are the same on all of them.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.cgutils import get_or_insert_function
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 8
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


class _LanesType(types.Type):
    pass


_lanes = _LanesType("Lanes")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def padded(rows: np.ndarray) -> np.ndarray:
    """A copy with zeros added, so that each row is a whole number of lanes."""
    out = np.zeros((len(rows), -(-rows.shape[1] // LANES) * LANES))
    out[:, : rows.shape[1]] = rows
    return out


def _address(context: Any, builder: Any, kind: Any, array: Any, *index: Any) -> Any:
    """Where [row, column] of a C-ordered matrix lies. Nothing checks the bounds."""
    array = context.make_array(kind)(context, builder, array)
    offset = builder.add(builder.mul(index[0], builder.extract_value(array.shape, 1)), index[1])
    return builder.bitcast(builder.gep(array.data, [offset]), _VECTOR.as_pointer())


@intrinsic
def load(_: Any, matrix: Any, row: Any, column: Any) -> Any:
    """`matrix[row, column : column + LANES]`."""

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, matrix, *args), align=8)

    return _lanes(matrix, types.intp, types.intp), emit


@intrinsic
def store(_: Any, matrix: Any, row: Any, column: Any, value: Any) -> Any:
    """`matrix[row, column : column + LANES] = value`."""

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        builder.store(args[3], _address(context, builder, matrix, *args[:3]), align=8)

    return types.none(matrix, types.intp, types.intp, _lanes), emit


def _shuffle(builder: Any, vector: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.VectorType(ir.IntType(32), LANES)(order))


def _spread(builder: Any, value: Any) -> Any:
    if value.type == _VECTOR:
        return value
    first = builder.insert_element(_VECTOR(None), value, ir.IntType(32)(0))
    return _shuffle(builder, first, [0] * LANES)


def _call(builder: Any, name: str, *args: Any) -> Any:
    kind = ir.FunctionType(args[0].type, [arg.type for arg in args])
    return builder.call(get_or_insert_function(builder.module, kind, name), args)


def _larger(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


def _largest(builder: Any, vector: Any) -> Any:
    for step in (4, 2, 1):
        vector = _larger(
            builder, vector, _shuffle(builder, vector, [i ^ step for i in range(LANES)])
        )
    return builder.extract_element(vector, ir.IntType(32)(0))


def _first_at_least(builder: Any, vector: Any, least: Any) -> Any:
    bits = builder.bitcast(builder.fcmp_ordered(">=", vector, least), ir.IntType(LANES))
    return builder.zext(builder.cttz(bits, ir.IntType(1)(0)), ir.IntType(64))


def _define(function: Any, result: Any, emit: Callable[..., Any], *forms: tuple[Any, ...]) -> None:
    """Teach kernels a function of lanes. A plain number stands for itself in every lane."""

    def typer(a: Any, b: Any = None) -> Any:
        return result if ((a,) if b is None else (a, b)) in forms else None

    def lower(_: Any, builder: Any, __: Any, args: Any) -> Any:
        return emit(builder, *(_spread(builder, arg) for arg in args))

    type_callable(function)(lambda _: typer)
    for form in forms:
        lower_builtin(function, *form)(lower)


def lanes(number: float) -> Any:
    """The number in every lane."""


def largest(values: Any) -> Any:
    """The largest lane."""


def larger(a: Any, b: Any) -> Any:
    """The larger of each pair of lanes."""


def first_at_least(values: Any, least: float) -> Any:
    """The position of the first lane that reaches `least`."""


_PAIRS = (_lanes, _lanes), (_lanes, types.float64), (types.float64, _lanes)
_define(operator.add, _lanes, ir.IRBuilder.fadd, *_PAIRS)
_define(operator.sub, _lanes, ir.IRBuilder.fsub, *_PAIRS)
_define(operator.mul, _lanes, ir.IRBuilder.fmul, *_PAIRS)
_define(abs, _lanes, lambda builder, a: _call(builder, f"llvm.fabs.v{LANES}f64", a), (_lanes,))
_define(lanes, _lanes, lambda _, a: a, (types.float64,))
_define(larger, _lanes, _larger, *_PAIRS)
_define(largest, types.float64, _largest, (_lanes,))
_define(first_at_least, types.int64, _first_at_least, *_PAIRS)
