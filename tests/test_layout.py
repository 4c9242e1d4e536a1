import re
import tomllib
from pathlib import Path

import pytest

import netdesign

ROOT = Path(__file__).parents[1]
ORDER = ["netdesign", "saa", "bnb", "colgen", "heuristics", "operations", "pricing", "engines", "models"]
LAYERS = [layer for layer in ORDER if (ROOT / layer).is_dir()]


@pytest.mark.parametrize("layer", LAYERS[1:])
def test_a_folder_imports_only_from_folders_below_it(layer):
    for path in (ROOT / layer).rglob("*.py"):
        imported = re.findall(
            r"^\s*(?:from|import) (?:\.|netdesign\b)\.?(\w*)", path.read_text(), re.MULTILINE
        )
        assert set(imported) <= set(ORDER[ORDER.index(layer) :]), path


def test_every_package_is_installed():
    found = {
        path.parent.relative_to(ROOT) for layer in LAYERS for path in (ROOT / layer).rglob("__init__.py")
    }
    names = {".".join(("netdesign", *(part for part in path.parts if part != "netdesign"))) for path in found}
    assert names == set(
        tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    )


def test_type_checkers_see_the_names_that_load_lazily():
    declared = re.findall(r"import (\w+) as \1$", (ROOT / "netdesign/__init__.py").read_text(), re.MULTILINE)
    assert set(declared) == {name for name in netdesign.__all__ if getattr(netdesign, name)}
