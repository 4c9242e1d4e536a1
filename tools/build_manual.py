"""Gather the manual's pages in build/manual, with a reference of every public name, for MkDocs."""

import inspect
import re
import shutil
from pathlib import Path

import netdesign

ROOT = Path(__file__).parents[1]
MANUAL = ROOT / "build" / "manual"

STYLE = """
.rst-content table.docutils td, .rst-content table.docutils th { white-space: normal; }
.wy-nav-content { max-width: 1000px; }
.doc-contents { margin-left: 1.5em; }
"""


def relinked(text, prefix):
    """The site has the pages and the examples side by side. An example's folder shows its README."""

    def target(found):
        path = found[1].removeprefix(prefix)
        return f"]({path}{'/README.md' * (ROOT / path).is_dir()}"

    return re.sub(r"\]\((?!http|#)([^)#]+)", target, text)


def section(thing):
    if inspect.ismodule(thing):
        return "Modules"
    if not inspect.isclass(thing):
        return "Functions"
    kinds = {"Solvers": netdesign.Solver, "Pricers": netdesign.Pricer, "Errors and warnings": Exception}
    return next(
        (title for title, base in kinds.items() if issubclass(thing, base)), "Problems, designs and results"
    )


def reference():
    titles = (
        "Functions",
        "Problems, designs and results",
        "Solvers",
        "Pricers",
        "Modules",
        "Errors and warnings",
    )
    entries = {title: [] for title in titles}
    for name in sorted(netdesign.__all__):
        thing = getattr(netdesign, name)
        path = thing.__name__ if inspect.ismodule(thing) else f"{thing.__module__}.{name}"
        entries[section(thing)].append(f"::: {path}\n")
    parts = (f"## {title}\n\n" + "\n".join(listed) for title, listed in entries.items())
    return "# Reference\n\nEvery public name. Each is imported from `netdesign`.\n\n" + "\n".join(parts)


def main():
    shutil.rmtree(MANUAL, ignore_errors=True)
    shutil.copytree(ROOT / "docs", MANUAL)
    shutil.copytree(ROOT / "examples", MANUAL / "examples", ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(ROOT / "LICENSE", MANUAL)
    for page in MANUAL.glob("*.md"):
        page.write_text(relinked(page.read_text("utf-8"), "../"), "utf-8")
    for page in MANUAL.glob("examples/*/README.md"):
        page.write_text(page.read_text("utf-8").replace("../../docs/", "../../"), "utf-8")
    (MANUAL / "index.md").write_text(relinked((ROOT / "README.md").read_text("utf-8"), "docs/"), "utf-8")
    (MANUAL / "reference.md").write_text(reference(), "utf-8")
    (MANUAL / "manual.css").write_text(STYLE)


if __name__ == "__main__":
    main()
