"""Handing over what a long run has found, whatever fails on the way."""

import errno
import os
import sys
import tempfile
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Annotated

from typer import Option

from netdesign.families import load
from netdesign.models.errors import InputError
from netdesign.models.output import write_files

ForExcel = Annotated[
    bool, Option("--csv-for-excel", help="Mark the CSV files in --out as UTF-8, so that Excel shows accents.")
]


def check_for_excel(for_excel: bool, out: Path | None) -> None:
    if for_excel and out is None:
        raise InputError("--csv-for-excel is for the files in --out DIR; name that folder")


def _print(text: str) -> OSError | None:
    try:
        print(text, flush=True)
    except OSError as error:
        with suppress(OSError):
            # Python would try the rest of the text again as it exits.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return OSError(error.errno, error.strerror, "standard output")
    return None


def _save_elsewhere(name: str, whole: str, printed: bool) -> str:
    """Put the findings somewhere else, and say where."""
    with suppress(OSError):
        write_files({(path := Path(tempfile.mkdtemp(prefix="netdesign-"), name)): whole + "\n"})
        return f"{name} is saved as {path}"
    if not printed and _print(whole) is not None:
        print(whole, file=sys.stderr, flush=True)
    return f"no other place took {name}, so it is printed above"


def deliver(
    shown: str, out: Path | None, write: Callable[[Path], object], name: str, whole: Callable[[], str]
) -> None:
    """Print a text, and write into `out`. If that fails, save the `whole` findings elsewhere as `name`."""
    unprinted = _print(shown)
    try:
        if out is not None:
            write(out)
        elif unprinted is not None and unprinted.errno != errno.EPIPE:
            raise unprinted
    except Exception as error:
        text = whole()
        where = _save_elsewhere(name, text, unprinted is None and shown == text)
        if isinstance(error, OSError):
            raise OSError(f"cannot write {error.filename}: {error.strerror}; {where}") from None
        if isinstance(error, InputError):
            raise InputError(f"{error}; {where}") from None
        error.add_note(where)
        raise
    if unprinted is not None:
        raise unprinted


def print_warnings(warnings: Iterable[str]) -> None:
    """On standard error, where neither --quiet nor --json hides them."""
    for warning in warnings:
        print_reasons({"warning": warning})


def print_reasons(reasons: dict[str, str]) -> None:
    """Why there is no design, where standard output is for a program."""
    for label, reason in reasons.items():
        if reason:
            print(load("models.wording:printable")(f"{label}: {reason}"), file=sys.stderr)
