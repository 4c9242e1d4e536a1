"""Short cuts through numba's type inference, for our kernels alone. They change no type that it finds."""

import operator
from typing import Any

from numba import types
from numba.core import compiler

_SCALARS = (types.Number, types.Boolean)
_SIGNATURES: dict[tuple[Any, ...], Any] = {}


class Remembering:
    """A typing context that resolves each operation on scalars, and each access to one element, only once.

    numba tries dozens of templates for every `+` and `a[i]`, in every round of inference. Other calls are not
    remembered: their implementation may depend on the caller's options, such as counting references.
    """

    def __init__(self, context: Any) -> None:
        self._context = context

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def resolve_function_type(self, function: Any, args: Any, kws: Any) -> Any:
        if kws or not isinstance(function, types.Function) or not _on_scalars(function.typing_key, args):
            return self._context.resolve_function_type(function, args, kws)
        if _SIGNATURES.get(key := (function, *args)) is None:
            _SIGNATURES[key] = self._context.resolve_function_type(function, args, kws)
        return _SIGNATURES[key]


def _on_scalars(operation: Any, args: Any) -> bool:
    if operation is operator.getitem and isinstance(args[0], types.Array):
        args = args[1] if isinstance(args[1], types.BaseTuple) else args[1:]
    elif getattr(operation, "__module__", None) not in ("_operator", "builtins", "math"):
        return False
    return all(isinstance(each, _SCALARS) for each in args)


_DEFAULTS = compiler.Flags().values()
_HASH = hash(compiler.Flags())


class Flags(compiler.Flags):  # type: ignore[misc]
    """numba's options, quicker to compare. They are part of the key under which it looks up any overload."""

    __slots__ = ()

    def values(self) -> Any:
        return _DEFAULTS | self._values

    def __hash__(self) -> int:
        # Like numba's own, which hashes only the options' names.
        return _HASH
