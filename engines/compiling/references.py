"""Passing named tuples between kernels by reference.

numba passes a tuple of ten arrays as some eighty values, and rebuilds it in the callee. That was most of the
code that LLVM had to read. Here a tuple is laid out once, on the stack of the kernel that Python calls, and
the others get its address. Like `linking`, this rests on numba's internals.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import lower_builtin, lower_getattr_generic
from numba.extending import NativeValue, models, register_model, unbox

WORD, BYTES = ir.IntType(64), 8


class Reference(types.NamedTuple):  # type: ignore[misc]
    """Typed as the tuple is. Its value is the address of the fields, each at a whole number of words."""

    def __init__(self, kind: Any) -> None:
        super().__init__([by_reference(field) for field in kind], kind.instance_class)
        self.name = f"&{kind}"

    def offset(self, index: int) -> int:
        return sum(map(_words, self.types[:index]))


def _words(kind: Any) -> int:
    if isinstance(kind, Reference):
        return kind.offset(len(kind))
    # An array has five fields, and a length and a stride for each axis.
    return int(5 + 2 * kind.ndim) if isinstance(kind, types.Array) else 1


def by_reference(kind: Any) -> Any:
    """The `Reference` to a named tuple of arrays, records, scalars, None and such tuples. Others stay."""
    if isinstance(kind, types.BaseNamedTuple) and not isinstance(kind, Reference):
        plain = (
            types.Array,
            types.Integer,
            types.Float,
            types.Boolean,
            types.Record,
            types.NoneType,
            Reference,
        )
        if all(isinstance(by_reference(field), plain) for field in kind):
            return Reference(kind)
    return kind


@register_model(Reference)
class _Address(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Reference) -> None:
        super().__init__(manager, kind, WORD.as_pointer())

    def from_argument(self, builder: Any, value: Any) -> Any:
        """No kernel writes to the fields, so LLVM may read them ahead of a loop."""
        value.add_attribute("noalias")
        value.attributes.dereferenceable = BYTES * _words(self.fe_type)
        return value


def _place(context: Any, builder: Any, kind: Reference, address: Any, index: int) -> Any:
    place = builder.gep(address, [WORD(kind.offset(index))], inbounds=True)
    if isinstance(kind[index], Reference):
        return place
    return builder.bitcast(place, context.get_value_type(kind[index]).as_pointer())


def _field(context: Any, builder: Any, kind: Reference, address: Any, index: int) -> Any:
    place = _place(context, builder, kind, address, index)
    return place if isinstance(kind[index], Reference) else builder.load(place)


@lower_getattr_generic(Reference)  # type: ignore[untyped-decorator]
def _by_name(context: Any, builder: Any, kind: Reference, address: Any, name: str) -> Any:
    return _field(context, builder, kind, address, kind.fields.index(name))


@lower_builtin("static_getitem", Reference, types.IntegerLiteral)  # type: ignore[untyped-decorator]
def _by_position(context: Any, builder: Any, signature: Any, given: Any) -> Any:
    kind = signature.args[0]
    return _field(context, builder, kind, given[0], given[1] % len(kind))


def _lay_out(kind: Reference, source: Any, address: Any, c: Any) -> None:
    """The dispatcher has matched the types, so no conversion can fail."""
    for index, field in enumerate(kind):
        item, place = c.pyapi.tuple_getitem(source, index), _place(c.context, c.builder, kind, address, index)
        if isinstance(field, Reference):
            _lay_out(field, item, place, c)
        elif isinstance(field, types.Array):
            c.pyapi.numba_array_adaptor(item, c.builder.bitcast(place, c.pyapi.voidptr))
        else:
            native = c.unbox(field, item)
            c.builder.store(native.value, place)
            # A record's buffer may go at once, since the tuple outlives the call.
            if native.cleanup is not None:
                native.cleanup()


@unbox(Reference)  # type: ignore[untyped-decorator]
def _unbox(kind: Reference, source: Any, c: Any) -> Any:
    address = cgutils.alloca_once(c.builder, WORD, _words(kind), zfill=False)
    _lay_out(kind, source, address, c)
    return NativeValue(address)
