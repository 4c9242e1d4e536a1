import ast
import re
import tomllib
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import netdesign
from netdesign.moved import MOVED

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
    declared = [name.rpartition(".")[2] for name in imports(ROOT / "netdesign/__init__.py")]
    assert set(declared) == {name for name in netdesign.__all__ if getattr(netdesign, name)}


FAMILY = "covering|lanes|risk_pooling|supply_network|transport|two_echelon"


def imports(path):
    """Every module of ours that a file imports, inside functions and for type checkers too."""
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("netdesign"):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize(
    "folder",
    [
        "colgen",
        "bnb",
        "engines",
        "pricing",
        "netdesign",
        "netdesign/cli",
        "netdesign/comparison",
        "netdesign/files",
        "netdesign/files/benchmarks",
        "netdesign/files/output",
        "netdesign/files/tables",
        "netdesign/studies",
    ],
)
def test_shared_code_imports_no_family(folder):
    for path in set((ROOT / folder).glob("*.py")) - {ROOT / "netdesign/__init__.py"}:
        assert [name for name in imports(path) if re.search(rf"\.({FAMILY})\.", name)] == [], path


def test_no_modules_import_each_other_and_comparisons_need_no_plots():
    paths = {
        ".".join(
            [
                "netdesign",
                *(
                    p
                    for p in path.relative_to(ROOT).with_suffix("").parts
                    if p not in ("netdesign", "__init__")
                ),
            ]
        ): path
        for layer in LAYERS
        for path in (ROOT / layer).rglob("*.py")
    }
    del paths["netdesign"]
    graph = {
        module: {name if name in paths else name.rpartition(".")[0] for name in imports(path)}
        for module, path in paths.items()
    }
    assert set(TopologicalSorter(graph).static_order()) >= set(paths)
    assert not [
        m for m, used in graph.items() if ".comparison." in m and any(".plot" in name for name in used)
    ]


def test_our_own_code_uses_no_old_path():
    old = tuple(f"netdesign.{name}." for name in MOVED if ":" not in name)
    assert not [
        path
        for layer in LAYERS
        for path in (ROOT / layer).rglob("*.py")
        if any(name.startswith(old) for name in imports(path))
    ]


STORAGE = {"table", "scale", "shift", "plain", "distinct", "whole"}


def reads_stored_lanes(node):
    """`problem.unit_cost`, `lanes[...]`, or what shows how `lanes` or `distances` are stored."""
    if not isinstance(node, ast.Attribute | ast.Subscript):
        return False
    owner = ast.unparse(node.value)
    if isinstance(node, ast.Subscript):
        return owner.endswith(".lanes")
    return node.attr == "unit_cost" or (node.attr in STORAGE and owner.endswith(("lanes", "distances")))


def test_the_lanes_of_risk_pooling_are_read_through_their_interface():
    paths = [path for layer in ("netdesign", "saa", "models") for path in (ROOT / layer).rglob("*.py")]
    found = [
        f"{path.name}: {ast.unparse(node)}"
        for path in [*paths, *ROOT.glob("bnb/risk_pooling/compact*.py")]
        if path.name != "lane_costs.py" and not {"lanes", "transport", "two_echelon"} & {path.parent.name}
        if "supply_network" not in str(path.relative_to(ROOT))
        for node in ast.walk(ast.parse(path.read_text()))
        if reads_stored_lanes(node)
    ]
    assert found == ["data.py: self.lanes.whole"], "only the public `unit_cost` may build the whole array"
