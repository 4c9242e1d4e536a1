"""A parameter's value, from text on the command line or in a cell."""

import re
from typing import Any

LISTS = (
    "forced_open",
    "forced_closed",
    "add_sites",
    "central_only",
    "ignore_columns",
    "ignore_tables",
    "only_rows",
)


def setting_value(name: str, text: str) -> Any:
    """A number, a percentage, true or false where the text spells one. Ids stay text: 007 is not 7."""
    if name in LISTS:
        return [part.strip(" \"'") for part in text.strip("[]").split(",") if part.strip()]
    if percent := re.fullmatch(r"(\d+\.?\d*) ?%", text, re.ASCII):
        return float(f"{percent[1]}e-2")
    for parse in (int, float):
        try:
            return parse(text)
        except ValueError:
            continue
    return {"true": True, "false": False}.get(text.lower(), text.strip("\"'"))
