"""Groups of sites, and the limits on how many of each open."""

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from netdesign.files.folder import Folder
from netdesign.files.review import quoted
from netdesign.files.tables.sheet import Sheet, index_of
from netdesign.files.tables.unlimited import is_unlimited, with_unlimited
from netdesign.models.errors import unknown

ENDS = ("min_open", "max_open")
_RANGE = re.compile(r"(\d*) *(?:-|–|\.\.|to) *(\d*|inf)", re.ASCII)


def _pair(folder: Folder, group: str, given: Any) -> Any:
    """(least, most) from a pair, from "1-2", or from ``{min = 1, max = 2}``."""
    if isinstance(given, str) and (found := _RANGE.fullmatch(given.strip())) and any(found.groups()):
        return int(found[1] or 0), float(found[2] or math.inf)
    if isinstance(given, Mapping) and given and set(given) <= {"min", "max"}:
        return given.get("min"), given.get("max")
    if isinstance(given, list | tuple) and len(given) == 2:
        return tuple(None if is_unlimited(end) else end for end in given)
    raise folder.fault(
        "group_limits",
        f"group_limits gives {given!r} for {group!r}; write the least and the most that may open, "
        "such as 1-2, 0-2 for at most two, 2- for at least two, or 2-2",
    )


def limits_of_setting(folder: Folder) -> dict[str, Any]:
    given = folder.settings["group_limits"]
    if given is None or is_unlimited(given):
        return {}
    if isinstance(given, str):
        parts = [part.rpartition(":") for part in re.split("[,;]", given) if part.strip()]
        named = {group.strip(): text for group, _, text in parts if group.strip()}
        given = named if len(named) == len(parts) else given
    if not isinstance(given, Mapping):
        raise folder.fault(
            "group_limits",
            f"group_limits is {given!r}; name each group once with its range, as in East:1-2,West:0-1. "
            "A table of them is given as the table groups",
        )
    return {str(group): _pair(folder, group, pair) for group, pair in given.items()}


def limits_of_table(folder: Folder, sheet: Sheet) -> dict[str, Any]:
    if not any(with_unlimited(sheet, end) for end in ENDS):
        folder.reading.warn(
            f"{sheet.path} has no column min_open or max_open, so it limits nothing. Name one with "
            "--column groups.max_open=HEADER, or leave the table out"
        )
        return {}
    least, most = (
        sheet.numbers(end, infinite=end == ENDS[1], blank=blank).tolist()
        if with_unlimited(sheet, end)
        else [blank] * len(sheet)
        for end, blank in zip(ENDS, (0, math.inf), strict=True)
    )
    for end, counts in zip(ENDS, (least, most), strict=True):
        sheet.refuse(np.array([c < math.inf and c % 1 > 0 for c in counts]), end, "write a whole number")
    sheet.refuse(np.greater(least, most), ENDS[0], "it must be no more than max_open")
    return dict(zip(sheet.ids("id"), zip(least, most, strict=True), strict=True))


def _labels(folder: Folder, sites: Sheet, limited: list[str]) -> Any:
    """Each site's group. A column such as Region is read only if some group is limited."""
    given = folder.settings.get("site_groups")
    if isinstance(given, str):
        headers = [column.header for column in sites.columns]
        if (k := index_of(headers, [given])[0]) < 0:
            raise folder.fault("site_groups", f"site_groups: {unknown('column', given, headers)}")
        sites.name("group", sites.columns[k])
    elif given is not None:
        return given
    elif "site_groups" in sites:
        return sites.cells("site_groups")
    elif not limited and not {"group", "sites.group"} & folder.reading.columns.keys():
        return None
    cells = sites.cells("group")
    labels = [cell if k < 0 else limited[k] for cell, k in zip(cells, index_of(limited, cells), strict=True)]
    # A misspelt group shows here.
    if limited and (free := [label for label in dict.fromkeys(labels) if label and label not in limited]):
        folder.defaults["groups with no limit"] = quoted(free)
    return labels


def groups(folder: Folder, sites: Sheet) -> dict[str, Any]:
    """The arguments `site_groups` and `group_limits`."""
    if (replaced := "group_limits" in folder.changes) and (unused := folder.opened("groups")):
        folder.reading.usage.excused |= {column.origin: "group_limits is set" for column in unused.columns}
    sheet = None if replaced else folder.optional("groups")
    limits = {} if sheet is None else limits_of_table(folder, sheet)
    if "group_limits" in folder.settings:
        if sheet is not None and limits:
            raise folder.fault("group_limits", f"group_limits and {sheet.path} say the same thing; keep one")
        limits = limits_of_setting(folder)
    labels = _labels(folder, sites, list(limits))
    if sheet is not None and limits and sites.sound:
        sheet.positions("id", [str(label) for label in dict.fromkeys(labels) if label], "group")
    return {"site_groups": labels, "group_limits": limits}
