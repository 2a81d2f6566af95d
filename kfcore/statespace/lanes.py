"""Writing a kernel as plain Python arithmetic on SIMD numbers.

A Kalman filter is a chain of dependent steps and cannot be vectorised in time. It can be across
parameter sets. A `Lanes` value holds one float for each, and its arithmetic writes LLVM code
instead of computing. Matrices are NumPy arrays of such objects and of plain zeros and ones, which
fold away. So one general filter compiles to the sparse code that suits each model.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from llvmlite import ir

_INT, _FLOAT = ir.IntType(64), ir.DoubleType()
_FUSE = ("contract",)


class _Value:
    """What `Lanes` and `Index` share: an LLVM value, and the program that it belongs to."""

    __slots__ = ("code", "program")
    # Makes NumPy hand its scalars to the reflected operators below.
    __array_priority__ = 1.0

    def __init__(self, program: "Program", code: Any) -> None:
        self.program, self.code = program, code


class Lanes(_Value):
    """A float for each parameter set of a block."""

    def _apply(self, instruction: str, left: Any, right: Any) -> "Lanes":
        program = self.program
        emit = getattr(program.builder, instruction)
        return Lanes(program, emit(program.vector(left), program.vector(right), flags=_FUSE))

    def __add__(self, other: Any) -> "Lanes":
        return self if is_zero(other) else self._apply("fadd", self, other)

    def __mul__(self, other: Any) -> Any:
        if not isinstance(other, Lanes) and other in (0, 1):
            return self if other else 0.0
        return self._apply("fmul", self, other)

    __radd__, __rmul__ = __add__, __mul__

    def __sub__(self, other: Any) -> "Lanes":
        return self if is_zero(other) else self._apply("fsub", self, other)

    def __rsub__(self, other: Any) -> "Lanes":
        return self._apply("fsub", other, self)

    def __rtruediv__(self, other: Any) -> "Lanes":
        return self._apply("fdiv", other, self)

    def at_least(self, floor: Any) -> "Lanes":
        """The greater of the two. NaN stays NaN."""
        builder, floor = self.program.builder, self.program.vector(floor)
        below = builder.fcmp_ordered("<", self.code, floor)
        return Lanes(self.program, builder.select(below, floor, self.code))

    def split_exponent(self) -> tuple["Lanes", "Lanes"]:
        """(m, e) such that a positive value is m·2^e, with m from 1 to 2."""
        program, builder = self.program, self.program.builder
        integers = ir.VectorType(_INT, program.width)

        def constant(number: int) -> Any:
            return integers([number] * program.width)

        bits = builder.bitcast(self.code, integers)
        fraction = builder.or_(builder.and_(bits, constant(2**52 - 1)), constant(1023 << 52))
        # Placed in the last bits of 2⁵², the exponent needs no conversion, which AVX2 lacks.
        offset = builder.or_(builder.lshr(bits, constant(52)), constant(1075 << 52))
        mantissa, raised = (
            Lanes(program, builder.bitcast(x, self.code.type)) for x in (fraction, offset)
        )
        return mantissa, raised - (2.0**52 + 1023)

    def first(self) -> "Index":
        """The whole part of the first lane."""
        builder = self.program.builder
        return Index(
            self.program, builder.fptosi(builder.extract_element(self.code, _INT(0)), _INT)
        )


class Index(_Value):
    """A whole number that is known only when the kernel runs."""

    def _apply(self, instruction: str, other: Any) -> "Index":
        emit = getattr(self.program.builder, instruction)
        return Index(self.program, emit(self.code, _integer(other)))

    def __add__(self, other: Any) -> "Index":
        return self._apply("add", other)

    def __sub__(self, other: Any) -> "Index":
        return self._apply("sub", other)

    def __mul__(self, other: Any) -> "Index":
        return self._apply("mul", other)

    def __rshift__(self, other: int) -> "Index":
        return self._apply("ashr", other)

    __radd__, __rmul__ = __add__, __mul__

    def limited(self, comparison: str, limit: Any) -> "Index":
        """This number where it is `comparison` ("<" or ">") the limit, and elsewhere the limit."""
        builder, limit = self.program.builder, _integer(limit)
        within = builder.icmp_signed(comparison, self.code, limit)
        return Index(self.program, builder.select(within, self.code, limit))

    def power_of_half(self) -> Lanes:
        builder = self.program.builder
        bits = builder.shl(builder.sub(_INT(1023), self.code), _INT(52))
        return self.program.spread(builder.bitcast(bits, _FLOAT))


class Memory(_Value):
    """An array of floats. Subscripts count whole `Lanes`; `shared` and `skip` count floats."""

    def _slot(self, slot: Any) -> Any:
        builder = self.program.builder
        slots = builder.bitcast(self.code, self.program.lanes.as_pointer())
        return builder.gep(slots, [_integer(slot)])

    def __getitem__(self, slot: Any) -> Lanes:
        return Lanes(self.program, self.program.builder.load(self._slot(slot), align=8))

    def __setitem__(self, slot: Any, value: Any) -> None:
        self.program.builder.store(self.program.vector(value), self._slot(slot), align=8)

    def skip(self, count: Any) -> "Memory":
        return Memory(self.program, self.program.builder.gep(self.code, [_integer(count)]))

    def after(self, slots: Any) -> "Memory":
        return self.skip(slots * self.program.width)

    def shared(self, place: Any) -> Lanes:
        """One float, in every lane."""
        return self.program.spread(self.program.builder.load(self.skip(place).code))


def is_zero(value: Any) -> bool:
    return not isinstance(value, Lanes) and value == 0


def _integer(value: Any) -> Any:
    return value.code if isinstance(value, Index) else _INT(int(value))


class Program:
    """A function `run` of some arrays that do not overlap, and then of some whole numbers."""

    def __init__(self, width: int, n_arrays: int, n_integers: int) -> None:
        self.width, self.lanes = width, ir.VectorType(_FLOAT, width)
        self._module = ir.Module()
        kinds = [_FLOAT.as_pointer()] * n_arrays + [_INT] * n_integers
        function = ir.Function(self._module, ir.FunctionType(ir.VoidType(), kinds), "run")
        self.builder = ir.IRBuilder(function.append_basic_block())
        for argument in function.args[:n_arrays]:
            argument.add_attribute("noalias")
        self.arrays = [Memory(self, argument) for argument in function.args[:n_arrays]]
        self.integers = [Index(self, argument) for argument in function.args[n_arrays:]]

    def vector(self, value: Any) -> Any:
        return value.code if isinstance(value, Lanes) else self.lanes([float(value)] * self.width)

    def spread(self, scalar: Any) -> Lanes:
        single = self.builder.insert_element(self.lanes(None), scalar, _INT(0))
        first = ir.VectorType(ir.IntType(32), self.width)(None)
        return Lanes(self, self.builder.shuffle_vector(single, single, first))

    def loop(
        self, start: Any, stop: Any, body: Callable[..., Any], state: Sequence[Any] = ()
    ) -> list[Lanes]:
        """`for i in range(start, stop): state = body(i, *state)`, and then the state."""
        builder, before = self.builder, self.builder.block
        test, inside, after = (builder.append_basic_block() for _ in range(3))
        builder.branch(test)
        builder.position_at_end(test)
        counter, *carried = [builder.phi(_INT), *(builder.phi(self.lanes) for _ in state)]
        builder.cbranch(builder.icmp_signed("<", counter, _integer(stop)), inside, after)

        builder.position_at_end(inside)
        index, values = Index(self, counter), [Lanes(self, phi) for phi in carried]
        updated = body(index, *values) or ()
        counter.add_incoming(_integer(start), before)
        counter.add_incoming((index + 1).code, builder.block)
        for phi, first, later in zip(carried, state, updated, strict=True):
            phi.add_incoming(self.vector(first), before)
            phi.add_incoming(self.vector(later), builder.block)
        builder.branch(test)
        builder.position_at_end(after)
        return values

    def share(self, counter: Index, stop: Index, body: Callable[[Index], None]) -> None:
        """`body(i)` for each i below `stop` that no other thread has claimed.

        `counter` is the address of a 64-bit integer that starts at zero, which they all share.
        """
        builder = self.builder
        claim, inside, after = (builder.append_basic_block() for _ in range(3))
        builder.branch(claim)
        builder.position_at_end(claim)
        place = builder.inttoptr(counter.code, _INT.as_pointer())
        number = builder.atomic_rmw("add", place, _INT(1), "monotonic")
        builder.cbranch(builder.icmp_signed("<", number, stop.code), inside, after)
        builder.position_at_end(inside)
        body(Index(self, number))
        builder.branch(claim)
        builder.position_at_end(after)

    def finish(self) -> str:
        """The program, in LLVM's language."""
        self.builder.ret_void()
        return str(self._module)


def zeros(*shape: int) -> Any:
    """An array that can hold `Lanes`."""
    return np.full(shape, 0.0, dtype=object)
