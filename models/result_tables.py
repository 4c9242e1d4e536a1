"""Writing a result's tables alone, into a folder that may hold those of another."""

import re
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path

from netdesign.models.errors import InputError
from netdesign.models.output import BYTE_ORDER_MARK, csv_text, holds_table, in_the_way, write_files
from netdesign.models.protocols import Table

RESULT, WORKBOOK, REPORT = "result.json", "result.xlsx", "report.html"

MAP_DATA = "map.json"
"""What the report's map draws, so that the report can be written again without the problem."""

OCCASIONAL = (
    ("alternatives", "rank,cost,centres"),
    ("comparison", "part,today,design"),
    ("compliance", "constraint,limit,design"),
    ("distance_bands", "within,unit,demand,share"),
    ("frontier", "links,cost"),
    ("product_lines", "site,product,period,line,fixed_cost"),
    ("risk", "measure,value"),
    ("site_changes", "site,period,change,cost"),
    ("today_breaches", "breach"),
    ("unserved", "scenario,customer,demand,unserved_cost"),
    ("unserved", "customer,product,scenario,period,quantity,unserved_cost"),
)
"""The headers of the tables that one result of a family may have, and the next may lack."""

_OCCASIONAL_COLUMN = re.compile(
    rb"\w+_name|group|capacity|peak_load|peak_use|unserved_demand|tail_share|(?:mean|longest)_distance"
)


def _header(data: bytes) -> bytes:
    """Without the columns that a table has for some problems only."""
    columns = data.removeprefix(BYTE_ORDER_MARK.encode()).partition(b"\n")[0].split(b",")
    return b",".join(column for column in columns if not _OCCASIONAL_COLUMN.fullmatch(column))


def _held(path: Path) -> bytes:
    return path.read_bytes() if path.is_file() else b""


def write_tables(
    tables: Mapping[str, Table],
    folder: Path,
    tables_of: Callable[[bytes], Mapping[str, Table]],
    for_excel: bool,
) -> list[Path]:
    """Write them in place of an earlier result's. `tables_of` gives those of a result's JSON."""
    if not tables:
        return []
    files = {folder / f"{name}.csv": csv_text(table, for_excel).encode() for name, table in tables.items()}
    try:
        earlier = tables_of(_held(folder / RESULT))
    except InputError:
        earlier = {}
    own = [
        path for name, table in earlier.items() if holds_table(_held(path := folder / f"{name}.csv"), table)
    ]
    for path, data in files.items():
        if path not in own and _header(_held(path)) not in (_header(data), b""):
            raise in_the_way(path)
    if earlier and list(map(csv_text, earlier.values())) != list(map(csv_text, tables.values())):
        stale = f"{folder} holds the report of another result; write_result replaces a whole result"
        # A program may write the other files one by one, and be about to. Only `write_result` writes this.
        if (folder / MAP_DATA).exists():
            raise InputError(f"{stale}, or write the tables somewhere else")
        if (folder / REPORT).exists() and (folder / WORKBOOK).exists():
            warnings.warn(stale, stacklevel=3)
    if _held(folder / "costs.csv"):
        occasional = ((folder / f"{name}.csv", header.encode()) for name, header in OCCASIONAL)
        own += [path for path, header in occasional if _header(_held(path)) == header]
    write_files(files, replacing=own)
    return list(files)
