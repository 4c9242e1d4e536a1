"""Kernels that call a function which others supply, picked by the type of its first argument.

numba cannot cache a kernel that takes a function as an argument. A named tuple's type does the same job at
compile time, and the call costs no more than a direct one.
"""

import inspect
from collections.abc import Callable, Iterator
from functools import wraps
from typing import Any, TypeVar, cast

from numba import types
from numba.extending import lower_builtin, type_callable

from netdesign.engines.compiling.interpreting import in_python
from netdesign.engines.user_code import is_ours

Function = TypeVar("Function", bound=Callable[..., Any])

IMPLEMENTATIONS: dict[Callable[..., Any], dict[type, Callable[..., Any]]] = {}
"""For each function that is `dispatched`, its kernels by the class of the first argument."""

USERS_KINDS: set[type] = set()
"""The classes that select a kernel of the user's."""


def dispatched(declaration: Function) -> Function:
    """Turn a function with no body into one that kernels can call, and that others `implement`."""
    known: dict[type, Callable[..., Any]] = {}

    @wraps(declaration)
    def function(*arguments: Any) -> Any:
        return in_python(known[type(arguments[0])])(*arguments)

    # An overload would do, but numba would compile the implementation once more for it.
    def typed(typing: Any) -> Any:
        def typer(*kinds: Any) -> Any:
            callee = typing.resolve_value_type(known[kinds[0].instance_class])
            return typing.resolve_function_type(callee, kinds, {})

        typer.__signature__ = inspect.signature(declaration)  # type: ignore[attr-defined]
        return typer

    def lowered(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        callee = context.typing_context.resolve_value_type(known[signature.args[0].instance_class])
        return context.get_function(callee, signature)(builder, given)

    type_callable(function)(typed)
    lower_builtin(function, types.VarArg(types.Any))(lowered)
    IMPLEMENTATIONS[function] = known
    return cast(Function, function)


def implements(function: Callable[..., Any], kind: type) -> Callable[[Function], Function]:
    """Decorate the kernel that runs when `function` is given a named tuple of this `kind`."""

    def register(implementation: Function) -> Function:
        IMPLEMENTATIONS[function][kind] = implementation
        if not (is_ours(kind) and is_ours(implementation)):
            USERS_KINDS.add(kind)
        return implementation

    return register


def selects_users_code(values: tuple[Any, ...]) -> bool:
    """Whether these arguments can reach an implementation of the user's."""
    tuples = (each for each in values if isinstance(each, tuple))
    return any(type(each) in USERS_KINDS or selects_users_code(each) for each in tuples)


def selected_by(kinds: Any) -> Iterator[Callable[..., Any]]:
    """The implementations that arguments of these numba types can reach."""
    for kind in kinds:
        if isinstance(kind, types.BaseTuple):
            given = getattr(kind, "instance_class", tuple)
            yield from (known[given] for known in IMPLEMENTATIONS.values() if given in known)
            yield from selected_by(kind)
