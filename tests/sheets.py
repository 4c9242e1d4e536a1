"""Small tables to read, and ways to change them."""

import shutil
from pathlib import Path

import xlsxwriter

import netdesign

TEMPLATES = Path(netdesign.__file__).parent / "templates"

CUSTOMERS = {
    "id": ["Chicago", "Detroit", "Atlanta", "Dallas"],
    "lat": [41.85, 42.33, 33.75, 32.78],
    "lon": [-87.65, -83.05, -84.39, -96.81],
    "demand": [120, 60, 80, 90],
    "std": [40, 25, 30, 35],
}
SITES = {
    "id": ["Indy", "Memphis", "Waco"],
    "lat": [39.77, 35.15, 31.55],
    "lon": [-86.16, -90.05, -97.15],
    "fixed_cost": [900, 800, 850],
}


def renamed(table, old, new, cells=None):
    return {
        (new if name == old else name): cells if name == old and cells else own for name, own in table.items()
    }


def rows(table):
    return [list(table), *map(list, zip(*table.values(), strict=True))]


def pooling(**changes):
    return netdesign.read(**{"customers": CUSTOMERS, "sites": SITES} | changes)


def template(family, folder, file=None, old="", new=""):
    """A family's small problem, with the first `old` in one of its files replaced."""
    shutil.copytree(TEMPLATES / family, folder, dirs_exist_ok=True)
    if file is not None:
        text = (folder / file).read_text()
        assert old in text
        (folder / file).write_text(text.replace(old, new, 1), "utf-8")
    return folder


def text_file(path, lines):
    path.write_text("".join(",".join(map(str, line)) + "\n" for line in lines), "utf-8")
    return path


def book(path, dress=lambda book, sheets: None, **tables):
    """A workbook of rows by sheet. `dress` may then change it."""
    with xlsxwriter.Workbook(path) as opened:
        sheets = {name: opened.add_worksheet(name) for name in tables}
        for name, lines in tables.items():
            for k, line in enumerate(lines):
                sheets[name].write_row(k, 0, line)
        dress(opened, sheets)
    return path


FAMILIES = {
    "risk-pooling": ("sites", "customers"),
    "lanes": ("nodes",),
    "location-transport": ("depots", "points"),
    "two-echelon": ("locations", "customers"),
}
"""Their tables of places."""

BUYERS = {"id": ["x", "y", "z"], "demand": [5, 7, 11]}
DEPOTS = {"id": ["East", "West"], "fixed_cost": [30, 40]}
FREIGHT = {"site": ["East"] * 3 + ["West"] * 3, "customer": [*"xyzxyz"], "unit_cost": [2, 3, 6, 5, 4, 1]}


def priced(**changes):
    """A problem with no places, whose lanes have costs."""
    return netdesign.read(**{"customers": BUYERS, "sites": DEPOTS, "lanes": FREIGHT} | changes)


def with_columns(file, columns):
    """Add columns to a CSV file. In a cell, {} stands for the row's first."""
    header, *body = file.read_text("utf-8").splitlines()
    cells = ([line, *(str(cell).format(line.split(",")[0]) for cell in columns.values())] for line in body)
    return text_file(file, [[header, *columns], *cells])
