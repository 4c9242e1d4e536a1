"""What a run depends on that only its worker process can see: the files that it reads, modules among them."""

import hashlib
import os
import sys
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from importlib import import_module
from importlib.util import source_from_cache
from pathlib import Path
from typing import Any

from netdesign.comparison.fingerprint import fingerprint
from netdesign.engines.user_code import in_library, is_ours

MISSING, CHANGED = "missing", "changed during the run"

SYSTEM = "/proc/", "/sys/", "/dev/"

COMPILED = ".nbi", ".nbc"
"""numba's caches."""

_read: dict[str, tuple[int, ...] | None] = {}
"""Each file's `_stamp` when this process first read it. It may have kept the contents for later runs."""

_written: set[str] = set()


def _stamp(file: str) -> tuple[int, ...] | None:
    with suppress(OSError, ValueError):
        if Path(file).is_file():
            status = Path(file).stat()
            return status.st_size, status.st_mtime_ns, status.st_ctime_ns
    return None


def _on_audit_event(event: str, arguments: tuple[Any, ...]) -> None:
    if event == "open":
        _note(arguments[0], bool(arguments[2] & (os.O_WRONLY | os.O_RDWR)))
    elif event in ("sqlite3.connect", "ctypes.dlopen", "subprocess.Popen"):
        _note(arguments[0], False)
    elif event == "import":
        # Only a compiled extension comes with its file.
        _note(arguments[1], False)


def _note(path: Any, writing: bool) -> None:
    # An error here would be raised in the user's call. A file's number is no path.
    with suppress(OSError, TypeError, ValueError):
        file = str(Path(os.fsdecode(path)).absolute())
        if writing:
            _written.add(file)
        elif (file := source_from_cache(file) if file.endswith(".pyc") else file) not in _read:
            _read[file] = _stamp(file)


@cache
def watch() -> None:
    """From now on, for the life of the process."""
    sys.addaudithook(_on_audit_event)


@cache
def _digest(file: str, stamp: tuple[int, ...] | None) -> str:
    with suppress(OSError):
        if stamp is not None:
            with Path(file).open("rb") as stream:
                return hashlib.file_digest(stream, "sha256").hexdigest()[:24]
    return MISSING


def files_read() -> dict[str, str]:
    """The digest of each file of the user's that this process has read, and has not written."""
    packages = (each for each in list(sys.modules.values()) if is_ours(each))
    ours = tuple(f"{folder}{os.sep}" for each in packages for folder in getattr(each, "__path__", ()))
    return {
        file: _digest(file, stamp) if stamp == _stamp(file) else CHANGED
        for file, stamp in list(_read.items())
        # While it compiles, numba opens our sources by paths that lead up from the working folder.
        if not (
            file in _written or os.path.normpath(file).startswith(SYSTEM + ours) or file.endswith(COMPILED)
        )
        and not (in_library(file) or file in sys.path)
    }


def present(files: Mapping[str, str]) -> dict[str, str]:
    """Without those that were temporary, or are on another machine."""
    return {file: digest for file, digest in files.items() if digest == MISSING or _stamp(file) is not None}


def unchanged(files: Mapping[str, str]) -> bool:
    return all(_digest(file, _stamp(file)) == digest for file, digest in files.items())


def differing(values: Mapping[tuple[str, str], str]) -> list[tuple[str, str]]:
    """Of globals with these fingerprints, by module and name, those that an import here gives otherwise."""
    return [
        (module, name)
        for (module, name), digest in values.items()
        if fingerprint(getattr(import_module(module), name, None)) != digest
    ]
