"""The exceptions that the package raises on purpose."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Data or a setting is unusable. The message names the place and the cause."""


class TooLargeError(InputError):
    """The problem exceeds memory or a method's limit. The message gives the limit and an alternative."""


class EngineError(RuntimeError):
    """An LP or MIP engine is missing, unlicensed, or failed."""


class RoundingError(EngineError):
    """An engine could not reach its tolerances on these numbers."""


def unknown(kind: str, name: object, choices: Iterable[str]) -> str:
    """Word the complaint about a name that is not among `choices`, suggesting the nearest."""
    choices = list(choices)
    if near := get_close_matches(str(name), choices, n=1):
        return f"unknown {kind} {name!r}; did you mean {near[0]!r}?"
    listed = ", ".join(choices[:20]) + (", ..." if len(choices) > 20 else "")
    return f"unknown {kind} {name!r}; " + (f"choose from {listed}" if choices else "there is none")
