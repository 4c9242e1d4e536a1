"""Packing a call for another process, and its outcome for the way back."""

import io
import pickle
import sys
import traceback
import warnings
from collections.abc import Callable
from functools import cache
from types import FunctionType
from typing import Any

import cloudpickle
import numpy as np

from netdesign.models.arrays import compact
from netdesign.models.errors import EngineError, InputError


@cache
def _importable(module: str) -> bool:
    top = module.partition(".")[0]
    return any(finder.find_spec(top, None) for finder in sys.meta_path if hasattr(finder, "find_spec"))


def imported_anew(module: str) -> bool:
    """Whether a worker imports a module for itself. What other modules define is sent to it whole."""
    loaded = sys.modules.get(module)
    return module != "__main__" and bool(getattr(loaded, "__file__", None)) and _importable(module)


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """cloudpickle sends lambdas and a script's classes whole. This adds modules loaded from a path."""

    def reducer_override(self, thing: Any) -> Any:
        if type(thing) is np.ndarray and compact(thing).size < thing.size:
            # Written out in full it would be larger, and its sums could round differently.
            return np.broadcast_to, (np.array(compact(thing)), thing.shape)
        if isinstance(thing, type | FunctionType):
            name = thing.__module__
            if (
                getattr(sys.modules.get(name), "__file__", None)
                and name != "__main__"
                and not _importable(name)
            ):
                cloudpickle.register_pickle_by_value(sys.modules[name])
        return super().reducer_override(thing)


def _dumps(thing: Any) -> bytes:
    _Pickler(data := io.BytesIO()).dump(thing)
    return data.getvalue()


def pack(function: Callable[..., Any], *arguments: Any) -> bytes:
    try:
        return _dumps((function, arguments))
    except Exception as error:
        raise InputError(f"the problem or the solver cannot be sent to another process: {error}") from error


def perform(pickled: bytes, relay_warnings: bool = False) -> bytes:
    """Make a packed call. Catching warnings affects every thread, so only a process of our own may."""
    caught: list[warnings.WarningMessage] = []
    answer, failure = None, None
    try:
        function, arguments = pickle.loads(pickled)
        if relay_warnings:
            with warnings.catch_warnings(record=True) as caught:
                answer = function(*arguments)
        else:
            answer = function(*arguments)
    except Exception as error:
        failure = error
    said = [(str(each.message), each.category) for each in caught]
    trace = "".join(traceback.format_exception(failure)) if failure else ""
    try:
        outcome = _dumps((answer, failure, trace, said))
        if failure:
            # An exception with arguments of its own may pickle, and then fail to load.
            pickle.loads(outcome)
    except Exception as error:
        stand_in = EngineError(repr(failure) if failure else f"the answer cannot be sent back: {error}")
        outcome = _dumps((None, stand_in, trace, said))
    return outcome


def unpack(outcome: bytes) -> Any:
    """Return what `perform`'s call returned, or raise what it raised."""
    answer, failure, trace, said = pickle.loads(outcome)
    for message, category in said:
        warnings.warn(message, category, stacklevel=2)
    if failure is not None:
        failure.add_note(f"In a worker process:\n{trace}")
        raise failure
    return answer
