"""Sixteen numbers at a time in compiled loops, for those that the compiler would not vectorise.

Lanes take + - * / &, comparisons, `abs`, `math.sqrt`, `floor` and `ceil`, so helpers written for numbers serve them
too. A number beside them stands in every lane, in their type. LLVM maps them to whatever vector registers the
processor has. Indices are not checked.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from raypress.jit import inner_loop

LANES = 16  # single precision in AVX-512, the widest registers; narrower ones take several steps
Lanes = Any

_INDEX = ir.IntType(32)


class _Type(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(name=f"Lanes({dtype})")


@register_model(_Type)
class _DataModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Type) -> None:
        super().__init__(manager, kind, ir.VectorType(manager[kind.dtype].get_value_type(), LANES))


_BOOLS, _INTS = _Type(types.boolean), _Type(types.int32)


def _picks(lanes: Any) -> Any:
    return ir.Constant(ir.VectorType(_INDEX, LANES), list(lanes))


def _spread(builder: Any, number: Any) -> Any:
    first = builder.insert_element(ir.VectorType(number.type, LANES)(None), number, _INDEX(0))
    return builder.shuffle_vector(first, first, _picks([0] * LANES))


def _converted(context: Any, builder: Any, value: Any, source: Any, target: _Type) -> Any:
    if not isinstance(source, _Type):
        return _spread(builder, context.cast(builder, value, source, target.dtype))
    if source == target:
        return value
    cast = builder.fpext if target.dtype == types.float64 else builder.fptrunc
    cast = builder.fptosi if target == _INTS else builder.sitofp if source == _INTS else cast
    return cast(value, context.get_value_type(target))


def _is_float(lanes: Any) -> bool:
    return not isinstance(lanes.type.element, ir.IntType)


def _llvm(function: str) -> Callable[..., Any]:
    def call(builder: Any, *lanes: Any) -> Any:
        kind = lanes[0].type
        name = f"llvm.{function}.v{LANES}{kind.element.intrinsic_name}"
        signature = ir.FunctionType(kind, [kind] * len(lanes))
        return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), lanes)

    return call


def _common(*kinds: Any) -> _Type | None:
    """The widest type of lanes among the arguments'."""
    lanes = [kind for kind in kinds if isinstance(kind, _Type)]
    return max(lanes, key=lambda kind: (kind != _BOOLS, kind != _INTS, kind.name), default=None)


def _lanewise(operation: Callable[..., Any]) -> Callable[..., Any]:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        common: Any = _common(*signature.args)
        return operation(
            builder,
            *(
                value if kind == _BOOLS else _converted(context, builder, value, kind, common)
                for value, kind in zip(values, signature.args, strict=True)
            ),
        )

    return generate


def _by_kind(of_floats: str, of_ints: str) -> Callable[..., Any]:
    return lambda builder, a, b: getattr(builder, of_floats if _is_float(a) else of_ints)(a, b)


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: (builder.fcmp_ordered if _is_float(a) else builder.icmp_signed)(sign, a, b)


def _extreme(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.select(_comparison(sign)(builder, a, b), a, b)


def _binary(functions: list[Any], operation: Callable[..., Any], result: _Type | None = None) -> None:
    for function in functions:
        type_callable(function)(lambda context: lambda a, b: _common(a, b) and (result or _common(a, b)))
        for kinds in ((_Type, _Type), (_Type, types.Number), (types.Number, _Type)):
            lower_builtin(function, *kinds)(_lanewise(operation))


def _unary(function: Any, operation: Callable[..., Any]) -> None:
    type_callable(function)(lambda context: lambda a: _common(a))
    lower_builtin(function, _Type)(_lanewise(operation))


_binary([operator.add, operator.iadd], _by_kind("fadd", "add"))
_binary([operator.sub], _by_kind("fsub", "sub"))
_binary([operator.mul], _by_kind("fmul", "mul"))
_binary([operator.truediv], ir.IRBuilder.fdiv)
_binary([operator.and_, operator.iand], ir.IRBuilder.and_)
for _sign, _name_of_sign in {"<": "lt", "<=": "le", ">": "gt", ">=": "ge", "==": "eq", "!=": "ne"}.items():
    _binary([getattr(operator, _name_of_sign)], _comparison(_sign), _BOOLS)
_unary(operator.neg, ir.IRBuilder.fneg)
_unary(abs, _llvm("fabs"))
_unary(math.sqrt, _llvm("sqrt"))
_unary(math.floor, _llvm("floor"))
_unary(math.ceil, _llvm("ceil"))


def _function(operation: Callable[..., Any], count: int) -> Any:
    def two(context: Any, a: Any, b: Any) -> Any:
        return _common(a, b)(a, b), _lanewise(operation)  # type: ignore[misc]

    def three(context: Any, a: Any, b: Any, c: Any) -> Any:
        return _common(a, b, c)(a, b, c), _lanewise(operation)  # type: ignore[misc]

    return intrinsic(two if count == 2 else three)


# Where a lane holds NaN, these two give the second argument.
minimum, maximum = _function(_extreme("<"), 2), _function(_extreme(">"), 2)
where = _function(ir.IRBuilder.select, 3)
# The same rounding wherever it stands, which a * b + c does not promise.
multiply_add = _function(_llvm("fmuladd"), 3)


# Callers leave out the first argument, which a type checker cannot know.
_intrinsic: Callable[[Callable[..., Any]], Any] = intrinsic


@_intrinsic
def as_type(context: Any, lanes: Any, dtype: Any) -> Any:
    """Lanes of np.float32, np.float64 or np.int32, which rounds toward zero."""
    target = _Type(dtype.instance_type)
    return target(lanes, dtype), lambda context, builder, _, values: _converted(
        context, builder, values[0], lanes, target
    )


@_intrinsic
def bits(context: Any, mask: Any) -> Any:
    """A comparison's lanes as the bits of an integer, the first lane lowest."""
    return types.int64(mask), lambda context, builder, _, values: builder.zext(
        builder.bitcast(values[0], ir.IntType(LANES)), ir.IntType(64)
    )


@_intrinsic
def lanes_of(context: Any, bits: Any) -> Any:
    """The inverse of `bits`."""
    return _BOOLS(types.int64), lambda context, builder, _, values: builder.bitcast(
        builder.trunc(values[0], ir.IntType(LANES)), context.get_value_type(_BOOLS)
    )


@_intrinsic
def first_lane(context: Any, bits: Any) -> Any:
    """The lowest of `bits` that is set."""
    return types.uint64(types.int64), lambda context, builder, _, values: builder.cttz(
        values[0], cgutils.true_bit
    )


def _reduction(operation: Callable[..., Any]) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        found = values[0]
        for shift in (8, 4, 2, 1):
            others = builder.shuffle_vector(found, found, _picks(lane ^ shift for lane in range(LANES)))
            found = operation(builder, found, others)
        return builder.extract_element(found, _INDEX(0))

    return intrinsic(lambda context, lanes: (lanes.dtype(lanes), generate))


# The least of lanes that hold no NaN, and the sum of lanes of floats.
min_lane, sum_lanes = _reduction(_extreme("<")), _reduction(ir.IRBuilder.fadd)


@_intrinsic
def count_lanes(context: Any, bits: Any) -> Any:
    """How many of `bits` are set."""
    return types.int64(types.int64), lambda context, builder, _, values: builder.ctpop(values[0])


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """Of the lanes that start at an index into a C-ordered array. Axes that it leaves out are at 0."""
    array, index = signature.args[:2]
    pairs = [(values[1], index)]
    if isinstance(index, types.Tuple | types.UniTuple):
        pairs = list(zip(cgutils.unpack_tuple(builder, values[1]), index.types, strict=True))
    indices = [context.cast(builder, value, kind, types.intp) for value, kind in pairs]
    indices += [cgutils.intp_t(0)] * (array.ndim - len(indices))
    held = context.make_array(array)(context, builder, values[0])
    first = cgutils.get_item_pointer(context, builder, array, held, indices)
    return builder.bitcast(first, context.get_value_type(_Type(array.dtype)).as_pointer())


@_intrinsic
def load(context: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = context.get_value_type(signature.return_type)
        return builder.load(_address(context, builder, signature, values), align=4, typ=kind)

    return _Type(array.dtype)(array, index), generate


@_intrinsic
def store(context: Any, array: Any, index: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        value = _converted(context, builder, values[2], lanes, _Type(array.dtype))
        builder.store(value, _address(context, builder, signature, values), align=4)

    return types.void(array, index, lanes), generate


@_intrinsic
def rewrite(context: Any, array: Any, index: Any, lanes: Any) -> Any:
    """As `store`, for lanes of which some were loaded from there. LLVM would make that a masked store, which is
    many times slower on AMD's processors, so an empty instruction hides the address from it."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        address = _address(context, builder, signature, values)
        hidden = builder.asm(ir.FunctionType(address.type, [address.type]), "", "=r,0", [address], False)
        builder.store(values[2], hidden, align=4)

    return types.void(array, index, lanes), generate


@inner_loop
def lanes_at(array: Any, first: int, at: int) -> tuple[Lanes, Lanes, Lanes]:
    """Vectors that are columns, in three rows from the `first`."""
    return load(array, (first, at)), load(array, (first + 1, at)), load(array, (first + 2, at))


@inner_loop
def store_vector(array: Any, first: int, at: int, vector: tuple[Lanes, Lanes, Lanes]) -> None:
    store(array, (first, at), vector[0])
    store(array, (first + 1, at), vector[1])
    store(array, (first + 2, at), vector[2])
