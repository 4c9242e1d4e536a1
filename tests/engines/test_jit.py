import re
from pathlib import Path

import numba
import pytest

from netdesign.engines import jit
from tests.test_layout import LAYERS, ROOT


def test_the_fingerprint_covers_every_package_with_kernels():
    sources = {layer: "".join(p.read_text() for p in (ROOT / layer).rglob("*.py")) for layer in LAYERS}
    holders = {layer for layer, text in sources.items() if re.search(r"^@\w*kernel$", text, re.MULTILINE)}
    assert "pricing" in holders
    assert holders <= set(jit.KERNEL_PACKAGES)


@pytest.mark.parametrize("home_is_writable", [True, False])
def test_a_read_only_install_caches_at_home_or_not_at_all(monkeypatch, tmp_path, home_is_writable):
    make = Path.mkdir

    def guarded(path, *args, **named):
        if not (home_is_writable and path.is_relative_to(tmp_path)):
            raise PermissionError
        make(path, *args, **named)

    monkeypatch.setattr(Path, "mkdir", guarded)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setattr(jit, "cache_folder", jit.cache_folder.__wrapped__)
    assert jit.kernel(lambda x: x + 1)(1) == 2
    assert any(tmp_path.rglob("*.nbc")) == home_is_writable
