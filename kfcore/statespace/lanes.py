"""A SIMD number for numba, so that one filter serves a single parameter set or many at once.

A Kalman filter is a chain of dependent steps and cannot be vectorised in time. It can be across
parameter sets. A `Lanes` value holds WIDTH floats and supports arithmetic, and each function here
accepts a float or a `Lanes`. Code written with them compiles to either form.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 16

# A float, or WIDTH of them.
Number = Any

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)


class Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_LANES = Lanes()


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Lanes) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def _widest(*numba_types: Any) -> Any:
    return _LANES if _LANES in numba_types else types.float64


def _widen(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    """The arguments as floats, or all as vectors if any of them is one."""
    widened = []
    for value, numba_type in zip(arguments, signature.args, strict=True):
        if numba_type != _LANES:
            value = context.cast(builder, value, numba_type, types.float64)
            if _LANES in signature.args:
                single = builder.insert_element(_VECTOR(None), value, ir.IntType(32)(0))
                first = ir.VectorType(ir.IntType(32), WIDTH)(None)
                value = builder.shuffle_vector(single, single, first)
        widened.append(value)
    return widened


def _define(operation: Callable[..., Any], instruction: str) -> None:
    @type_callable(operation)
    def infer(context: Any) -> Any:
        return lambda left, right: _LANES if _LANES in (left, right) else None

    @lower_builtin(operation, Lanes, Lanes)
    @lower_builtin(operation, Lanes, types.Number)
    @lower_builtin(operation, types.Number, Lanes)
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        operands = _widen(context, builder, signature, arguments)
        return getattr(builder, instruction)(*operands, flags=("contract",))


for _name in ("add", "sub", "mul", "truediv"):
    for _prefix in ("", "i"):
        _define(getattr(operator, _prefix + _name), "f" + _name[-3:])


@intrinsic
def if_less(typing: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    """`then if left < right else otherwise`, lane by lane."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        a, b, x, y = _widen(context, builder, signature, arguments)
        return builder.select(builder.fcmp_ordered("<", a, b), x, y)

    return _widest(left, right, then, otherwise)(left, right, then, otherwise), emit


@intrinsic
def all_less(typing: Any, left: Any, right: Any) -> Any:
    """Whether `left < right` in every lane."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        less = builder.fcmp_ordered("<", *_widen(context, builder, signature, arguments))
        if _LANES not in signature.args:
            return less
        mask = ir.IntType(WIDTH)
        return builder.icmp_unsigned("==", builder.bitcast(less, mask), mask(-1))

    return types.boolean(left, right), emit


@intrinsic
def filled(typing: Any, like: Any, value: Any) -> Any:
    """`value`, as the same kind of number as `like`."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _widen(context, builder, signature, arguments)[1]

    return like(like, value), emit


@intrinsic
def split_exponent(typing: Any, value: Any) -> Any:
    """(m, e) such that a positive value is m·2^e, with m from 1 to 2."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        real, integer = arguments[0].type, ir.IntType(64)
        if value == _LANES:
            integer = ir.VectorType(integer, WIDTH)

        def constant(number: int) -> Any:
            return integer([number] * WIDTH if value == _LANES else number)

        bits = builder.bitcast(arguments[0], integer)
        fraction = builder.or_(builder.and_(bits, constant(2**52 - 1)), constant(1023 << 52))
        exponent = builder.sub(builder.lshr(bits, constant(52)), constant(1023))
        parts = builder.bitcast(fraction, real), builder.sitofp(exponent, real)
        return context.make_tuple(builder, signature.return_type, parts)

    return types.UniTuple(value, 2)(value), emit


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    slots = builder.bitcast(data, arguments[2].type.as_pointer())
    return builder.gep(slots, [arguments[1]])


@intrinsic
def load(typing: Any, array: Any, slot: Any, like: Any) -> Any:
    """Read a number of `like`'s kind from a contiguous array. A slot is one such number wide."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=8)

    return like(array, types.intp, like), emit


@intrinsic
def store(typing: Any, array: Any, slot: Any, value: Any) -> Any:
    """Write a number where `load` finds it."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=8)

    return types.void(array, types.intp, value), emit


@intrinsic
def zero_lanes(typing: Any) -> Any:
    """Zero in every lane: the `like` of a batch."""
    return _LANES(), lambda *_: _VECTOR(None)
