"""Where compiled kernels are kept: in a folder named after the sources and libraries that made them."""

import hashlib
import os
import sys
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import llvmlite
import numba
import numpy as np

from netdesign.models.output import can_write

KERNEL_PACKAGES = ("models", "engines", "pricing", "operations", "heuristics", "colgen")
"""Every package that holds kernels, and all that those may import from; a test keeps the list whole."""

SETTINGS = ("OPT", "BOUNDSCHECK", "LOOP_VECTORIZE", "SLP_VECTORIZE", "DEBUGINFO_DEFAULT")
"""Those of numba that change the code."""

STEM = 24
"""The characters that name a kernel's files: the start of its name, and a digest of the whole."""

WINDOWS_PATH, LONGEST_NAME = 260, STEM + len("/.999.nbc.tmp.") + 36
"""Paths on Windows must be shorter than the first. While numba writes a file, its name ends in a UUID."""


def _fingerprint() -> str:
    """numba watches only a kernel's own file, and misses a changed callee, constant or tuple type."""
    tools = [each.__version__ for each in (numba, llvmlite, np)]
    digest = hashlib.sha256(repr([tools, [getattr(numba.config, name, None) for name in SETTINGS]]).encode())
    for package in KERNEL_PACKAGES:
        spec = find_spec(f"netdesign.{package}")
        assert spec is not None
        for path in sorted(Path(str(spec.origin)).parent.rglob("[!.]*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


def fits(folder: Path, longest_name: int = LONGEST_NAME) -> bool:
    return sys.platform != "win32" or len(str(folder.absolute())) + longest_name < WINDOWS_PATH


@cache
def cache_folder() -> Path | None:
    """The first writable place for compiled code, or None: then each process compiles for itself."""
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111 (never raises)
    name = f"kernels-{_fingerprint()}"
    chosen = getattr(numba.config, "CACHE_DIR", "")
    for root in (chosen, Path(__file__).parent / "__pycache__", Path(home, "netdesign")):
        if root and not str(root).startswith("~") and fits(folder := Path(root, name).absolute()):
            with suppress(OSError):
                folder.mkdir(parents=True, exist_ok=True)
                if can_write(folder):
                    return folder
    return None
