"""What pip is asked for on systems that lack some wheels, and what the wheel ships."""

import tomllib

import pytest
from packaging.requirements import Requirement

from tests.test_layout import ROOT

SETTINGS = tomllib.loads((ROOT / "pyproject.toml").read_text())
PROJECT = SETTINGS["project"]


def allows(name, version, system):
    """Whether the core and `geo`, under the constraints, admit that version. None if they do not need it."""
    environment = dict(
        zip(("sys_platform", "platform_machine", "python_version"), system.split(), strict=True)
    )

    def in_force(lines):
        found = [Requirement(line) for line in lines if not line.startswith("#")]
        return [r for r in found if r.name == name and (r.marker is None or r.marker.evaluate(environment))]

    needed = in_force(PROJECT["dependencies"] + PROJECT["optional-dependencies"]["geo"])
    pinned = in_force((ROOT / "constraints.txt").read_text().splitlines())
    return all(r.specifier.contains(version, prereleases=True) for r in needed + pinned) if needed else None


@pytest.mark.parametrize(
    ("system", "name", "version", "expected"),
    [
        ("linux x86_64 3.15", "piqp", "0.7.0", None),
        ("win32 ARM64 3.13", "piqp", "0.7.0", None),
        ("darwin arm64 3.14", "piqp", "0.7.0", True),
        ("win32 ARM64 3.13", "zipcodes", "1.3.0", True),
        ("darwin x86_64 3.13", "numba", "0.62.1", True),
        ("darwin x86_64 3.13", "numba", "0.63.0", False),
        ("darwin x86_64 3.14", "numpy", "2.4.0", False),
        ("darwin x86_64 3.13", "numpy", "2.3.5", True),
        ("darwin x86_64 3.14", "numba", "0.63.0b1", True),
        ("darwin arm64 3.13", "numba", "0.62.1", False),
    ],
)
def test_only_versions_with_wheels_are_asked_for(system, name, version, expected):
    assert allows(name, version, system) is expected


def test_the_wheel_credits_its_data_and_holds_the_lgpl():
    texts = "".join(path.read_text("utf-8") for each in PROJECT["license-files"] for path in ROOT.glob(each))
    assert "GNU LESSER GENERAL PUBLIC LICENSE" in texts
    for package, files in SETTINGS["tool"]["setuptools"]["package-data"].items():
        for name in (name for name in files if name.endswith((".csv", ".npz", ".zip"))):
            assert f"{package.replace('.', '/')}/{name}" in texts
