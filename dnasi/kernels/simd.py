"""Vectors of 16 lanes as values in compiled code.

LLVM maps one onto an AVX-512 register, or splits it for AVX2 and NEON. There are four kinds: *floats* (float32),
*words* (uint32), *shorts* (int16), and the masks that comparisons give. The arithmetic operators work lane by lane, and
a scalar operand is broadcast to every lane. None of these functions can be called from Python.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable

from dnasi.kernels.jit import inline

LANES = 16

Vector = Any  # for annotations

_F32, _I32, _I1 = ir.FloatType(), ir.IntType(32), ir.IntType(1)
_BYTE_POINTER = ir.IntType(8).as_pointer()
_FAST = ("contract", "nsz")  # allows fused multiply-add, but never reorders a sum


class _VectorType(types.Type):
    def __init__(self, scalar: Any, element: Any) -> None:
        self.scalar, self.llvm = scalar, ir.VectorType(element, LANES)
        super().__init__(f"{scalar}x{LANES}")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _VectorType) -> None:
        super().__init__(manager, kind, kind.llvm)


_FLOATS, _WORDS, _SHORTS, _MASK = (
    _VectorType(types.float32, _F32),
    _VectorType(types.uint32, _I32),
    _VectorType(types.int16, ir.IntType(16)),
    _VectorType(types.bool_, _I1),
)


def _define(key: Any, result: Callable[..., Any], emit: Callable[..., Any], *patterns: tuple[Any, ...]) -> None:
    """Teaches numba a function. `result` gives its type from those of its arguments, or None if they do not fit."""

    def typer(a: Any = None, b: Any = None, c: Any = None, d: Any = None, e: Any = None, f: Any = None) -> Any:
        kinds = [types.unliteral(each) for each in (a, b, c, d, e, f) if each is not None]  # numba takes no *args
        kind = result(*kinds)
        return None if kind is None else kind(*kinds)

    type_callable(key)(lambda context: typer)
    for pattern in patterns or [(types.VarArg(types.Any),)]:
        lower_builtin(key, *pattern)(lambda context, builder, sig, args: emit(_Call(context, builder, sig, args)))


def _primitive(result: Callable[..., Any]) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Makes a function for kernels from one that emits its instructions."""

    def register(emit: Callable[..., Any]) -> Callable[..., Any]:
        globals()[emit.__name__] = emit  # numba wants to find it there already
        _define(emit, result, emit)
        return emit

    return register


class _Call:
    """One use of a primitive, while its code is generated."""

    def __init__(self, context: Any, builder: Any, signature: Any, values: Any) -> None:
        self.context, self.builder, self.values = context, builder, values
        self.kinds, self.result = signature.args, signature.return_type

    def vector(self, index: int, kind: _VectorType) -> Any:
        """An argument as a vector, a scalar being spread over the lanes."""
        if isinstance(self.kinds[index], _VectorType):
            return self.values[index]
        scalar = self.context.cast(self.builder, self.values[index], self.kinds[index], kind.scalar)
        first = self.builder.insert_element(ir.Constant(kind.llvm, None), scalar, _I32(0))
        return self.shuffle(first, [0] * LANES)

    def shuffle(self, vector: Any, lanes: list[int]) -> Any:
        """Picks lanes; lane 16 is zero."""
        order = ir.Constant(ir.VectorType(_I32, len(lanes)), lanes)
        return self.builder.shuffle_vector(vector, ir.Constant(vector.type, None), order)

    def compare(self, sign: str, kind: _VectorType, left: Any, right: Any) -> Any:
        builder = self.builder
        by_kind = {_FLOATS: builder.fcmp_ordered, _WORDS: builder.icmp_unsigned, _SHORTS: builder.icmp_signed}
        return by_kind[kind](sign, left, right)

    def pointer(self, array: int) -> Any:
        """A pointer to 16 elements of the C-contiguous array that is argument `array`, at the indices that follow it.

        The last index may be omitted if that axis is the 16 lanes, and its stride is then a constant.
        """
        kind, builder = self.kinds[array], self.builder
        view = self.context.make_array(kind)(self.context, builder, self.values[array])
        given = zip(self.values[array + 1 :], self.kinds[array + 1 :], strict=True)
        offset = self.context.get_constant(types.intp, 0)
        for axis, (value, of) in enumerate(given):
            size = builder.extract_value(view.shape, axis)
            offset = builder.add(builder.mul(offset, size), self.context.cast(builder, value, of, types.intp))
        vector = ir.VectorType(self.context.get_data_type(kind.dtype), LANES)
        if len(self.values) - array - 1 < kind.ndim:
            return builder.gep(builder.bitcast(view.data, vector.as_pointer()), [offset], True)
        return builder.bitcast(builder.gep(view.data, [offset], True), vector.as_pointer())

    def llvm(self, name: str, returns: Any, *values: Any) -> Any:
        module, shape = self.builder.module, ir.FunctionType(returns, [value.type for value in values])
        return self.builder.call(module.globals.get(name) or ir.Function(module, shape, name), values)

    @property
    def features(self) -> str:
        """The features of the processor that is compiled for, or none if numba no longer says."""
        try:
            return str(self.context.codegen().magic_tuple()[2])
        except (AttributeError, LookupError):
            return ""


def _common(*kinds: Any) -> Any:
    return next((kind for kind in kinds if isinstance(kind, _VectorType)), None)


def _held_in(array: Any, *_: Any) -> Any:
    if array.layout != "C":
        return None
    return {types.float32: _FLOATS, types.uint32: _WORDS, types.uint8: _WORDS, types.int16: _SHORTS}.get(array.dtype)


_PAIRS = [(_VectorType, _VectorType), (_VectorType, types.Number), (types.Number, _VectorType)]


def _arithmetic(name: str, on_floats: str, on_words: str) -> None:
    def emit(call: _Call) -> Any:
        left, right = call.vector(0, call.result), call.vector(1, call.result)
        if call.result == _FLOATS:
            return getattr(call.builder, on_floats)(left, right, flags=_FAST)
        return getattr(call.builder, "ashr" if (on_words, call.result) == ("lshr", _SHORTS) else on_words)(left, right)

    for key in getattr(operator, f"__{name}__"), getattr(operator, f"__i{name}__"):
        _define(key, _common, emit, *_PAIRS)


def _comparison(key: Any, sign: str) -> None:
    def emit(call: _Call) -> Any:
        kind = _common(*call.kinds)
        return call.compare(sign, kind, call.vector(0, kind), call.vector(1, kind))

    _define(key, lambda *kinds: _common(*kinds) and _MASK, emit, *_PAIRS)


for _names in [
    ("add", "fadd", "add"), ("sub", "fsub", "sub"), ("mul", "fmul", "mul"), ("truediv", "fdiv", ""),
    ("and", "", "and_"), ("or", "", "or_"), ("xor", "", "xor"), ("lshift", "", "shl"), ("rshift", "", "lshr"),
]:  # fmt: skip
    _arithmetic(*_names)
for _key, _sign in (operator.lt, "<"), (operator.gt, ">"), (operator.eq, "=="):
    _comparison(_key, _sign)


@_primitive(_held_in)
def load(call: _Call) -> Any:
    """`load(array, *indices)`: 16 consecutive elements. Bytes are widened to words."""
    loaded = call.builder.load(call.pointer(0), align=1)
    return call.builder.zext(loaded, _WORDS.llvm) if call.kinds[0].dtype == types.uint8 else loaded


@_primitive(lambda vector, *place: _held_in(*place) and types.none)
def store(call: _Call) -> Any:
    """`store(vector, array, *indices)`."""
    vector, pointer = call.vector(0, _held_in(call.kinds[1])), call.pointer(1)
    if call.kinds[1].dtype == types.uint8:
        vector = call.builder.trunc(vector, ir.VectorType(ir.IntType(8), LANES))
    call.builder.store(vector, pointer, align=1)
    return call.context.get_dummy_value()


@_primitive(lambda *place: types.none)
def prefetch(call: _Call) -> Any:
    """`prefetch(array, *indices)`: starts to bring what `load` would into the cache. Any indices are safe."""
    address = call.builder.bitcast(call.pointer(0), _BYTE_POINTER)
    call.llvm("llvm.prefetch.p0", ir.VoidType(), address, _I32(0), _I32(3), _I32(1))
    return call.context.get_dummy_value()


@_primitive(lambda table, indices: _FLOATS)
def lookup(call: _Call) -> Any:
    """`lookup(table, indices)`: each lane's entry of a flat float32 table."""
    table = call.context.make_array(call.kinds[0])(call.context, call.builder, call.values[0]).data
    found = ir.Constant(_FLOATS.llvm, None)
    for lane in map(_I32, range(LANES)):
        entry = call.builder.gep(table, [call.builder.extract_element(call.values[1], lane)])
        found = call.builder.insert_element(found, call.builder.load(entry), lane)
    return found


@_primitive(lambda kind: _FLOATS)
def floats(call: _Call) -> Any:
    """Broadcasts a number to every lane, or converts shorts, or words taken as signed, to floats."""
    if call.kinds[0] in (_WORDS, _SHORTS):
        return call.builder.sitofp(call.values[0], _FLOATS.llvm)
    return call.vector(0, _FLOATS)


@_primitive(lambda kind: _WORDS)
def words(call: _Call) -> Any:
    """Broadcasts an integer to every lane, or converts floats to words, rounding toward zero."""
    if call.kinds[0] == _FLOATS:
        return call.builder.fptosi(call.values[0], _WORDS.llvm)
    return call.vector(0, _WORDS)


@_primitive(lambda kind: _SHORTS)
def shorts(call: _Call) -> Any:
    """Broadcasts an integer to every lane, or keeps the low 16 bits of words."""
    if call.kinds[0] == _WORDS:
        return call.builder.trunc(call.values[0], _SHORTS.llvm)
    return call.vector(0, _SHORTS)


@_primitive(lambda kind: _WORDS if kind == _FLOATS else _FLOATS)
def recast(call: _Call) -> Any:
    """Reinterprets the bits of floats as words, or of words as floats."""
    return call.builder.bitcast(call.values[0], call.result.llvm)


@_primitive(lambda mask, *choices: _common(*choices) or _FLOATS)
def where(call: _Call) -> Any:
    """`where(mask, yes, no)`. Two scalars give floats."""
    return call.builder.select(call.values[0], call.vector(1, call.result), call.vector(2, call.result))


@_primitive(lambda mask: types.int64)
def lane_bits(call: _Call) -> Any:
    """A mask as an integer, lane 0 being its lowest bit."""
    return call.builder.zext(call.builder.bitcast(call.values[0], ir.IntType(LANES)), ir.IntType(64))


@_primitive(lambda kind: kind)
def lanes_up(call: _Call) -> Any:
    """Lane i moves to lane i + 1, and lane 0 becomes zero."""
    return call.shuffle(call.values[0], [LANES, *range(LANES - 1)])


@_primitive(lambda kind: kind)
def lanes_down(call: _Call) -> Any:
    """Lane i moves to lane i - 1, and lane 15 becomes zero."""
    return call.shuffle(call.values[0], list(range(1, LANES + 1)))


@_primitive(lambda kind, steps: kind)
def rotate(call: _Call) -> Any:
    """`rotate(vector, steps)`: lane i takes the value of lane `(i + steps) % 16`."""
    builder, features = call.builder, call.features
    vector = call.values[0]
    if "+avx512f" in features:
        order = builder.add(call.vector(1, _WORDS), ir.Constant(_WORDS.llvm, list(range(LANES))))
        moved = call.llvm("llvm.x86.avx512.permvar.si.512", _WORDS.llvm, builder.bitcast(vector, _WORDS.llvm), order)
        return builder.bitcast(moved, vector.type)
    steps = call.vector(1, _WORDS)
    if "+avx2" in features:  # each half is permuted alike, and then the two are mixed
        order, half = builder.add(steps, ir.Constant(_WORDS.llvm, list(range(LANES)))), list(range(LANES // 2))
        held, halves = builder.bitcast(vector, _WORDS.llvm), ir.VectorType(_I32, LANES // 2)
        low, high = (
            call.llvm("llvm.x86.avx2.permd", halves, call.shuffle(held, lanes), call.shuffle(order, half))
            for lanes in (half, [lane + LANES // 2 for lane in half])
        )
        twice = ir.Constant(_WORDS.llvm, half * 2)
        is_high = builder.icmp_signed("<", builder.shl(order, _WORDS.llvm([28] * LANES)), _WORDS.llvm(None))
        both = (builder.shuffle_vector(each, each, twice) for each in (high, low))
        return builder.bitcast(builder.select(is_high, *both), vector.type)
    for bit in 1, 2, 4, 8:
        flag = ir.Constant(_WORDS.llvm, [bit] * LANES)
        wanted = builder.icmp_unsigned("==", builder.and_(steps, flag), flag)
        vector = builder.select(wanted, call.shuffle(vector, [(lane + bit) % LANES for lane in range(LANES)]), vector)
    return vector


@_primitive(lambda kind: types.float32)
def lane_sum(call: _Call) -> Any:
    vector = call.values[0]
    for bit in 8, 4, 2, 1:
        vector = call.builder.fadd(vector, call.shuffle(vector, [lane ^ bit for lane in range(LANES)]))
    return call.builder.extract_element(vector, _I32(0))


def _extreme(call: _Call, sign: str) -> Any:
    left, right = call.vector(0, call.result), call.vector(1, call.result)
    return call.builder.select(call.compare(sign, call.result, left, right), left, right)


@_primitive(_common)
def maximum(call: _Call) -> Any:
    """The larger of the two in each lane, or the second where the first is NaN."""
    return _extreme(call, ">")


@_primitive(_common)
def minimum(call: _Call) -> Any:
    return _extreme(call, "<")


def _swap_float_mode(call: _Call, change: Callable[[Any], Any]) -> Any:
    """Applies `change` to x86's MXCSR register, and returns its value before. Does nothing on other processors."""
    if not call.builder.module.triple.startswith("x86_64"):
        return _I32(0)
    with call.builder.goto_entry_block():
        cell = call.builder.alloca(_I32)
    address = call.builder.bitcast(cell, _BYTE_POINTER)
    call.llvm("llvm.x86.sse.stmxcsr", ir.VoidType(), address)
    before = call.builder.load(cell)
    call.builder.store(change(before), cell)
    call.llvm("llvm.x86.sse.ldmxcsr", ir.VoidType(), address)
    return before


@_primitive(lambda: types.uint32)
def flush_denormals(call: _Call) -> Any:
    """Treats denormal floats as zero on x86, where each can cost a hundred cycles. Returns the mode to restore."""
    return _swap_float_mode(call, lambda mode: call.builder.or_(mode, _I32(0x8040)))


@_primitive(lambda mode: types.uint32)
def restore_denormals(call: _Call) -> Any:
    return _swap_float_mode(call, lambda mode: call.values[0])


@inline
def exp(x: Vector) -> Vector:
    """exp(x) to float32 precision, for x from -87 to 87. The C library's function does not vectorise."""
    shifted = x * 1.442695041 + 12582912.0  # 1.5 * 2**23: the sum's low bits are the nearest integer
    whole = shifted - 12582912.0
    rest = x - whole * 0.693359375 + whole * 2.12194440e-4
    series = 1.0 + rest * (1.0 + rest * (0.49999231 + rest * (0.16667114 + rest * (0.04189012 + rest * 0.00831252))))
    return recast(recast(series) + (recast(shifted) << 23))


@inline
def log_ratio(top: Vector, bottom: Vector) -> Vector:
    """log(top / bottom) to float32 precision, with one division. Both must be positive and normal."""
    # Scale `bottom` by a power of two to within a factor 1.5 of `top`, and use log(x) = 2 artanh((x-1)/(x+1)).
    power = (recast(top) - recast(bottom) + 0x400000) & 0xFF800000
    near = recast(recast(bottom) + power)
    z = (top - near) / (top + near)
    square = z * z
    return floats(power) * (0.6931471806 / 2**23) + z * (2.0 + square * (0.6665562 + square * 0.4125))


@inline
def rough_log(x: Vector) -> Vector:
    """log(x) to within 0.006, without a division. Exact at powers of two."""
    fraction = recast(recast(x) & 0x7FFFFF | 0x3F800000) - 1.0
    return floats(recast(x) - 0x3F800000) * (0.6931471806 / 2**23) + fraction * (1.0 - fraction) * 0.2402


@_primitive(lambda kind: kind)
def trailing_zeros(call: _Call) -> Any:
    """Counts the zero bits below the lowest one of an integer."""
    return call.builder.cttz(call.values[0], _I1(0))


@_primitive(lambda kind: kind)
def count_ones(call: _Call) -> Any:
    """Counts the bits that are set in an integer."""
    return call.builder.ctpop(call.values[0])
