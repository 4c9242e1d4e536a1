"""What a result tells of the search behind it, in the problem's own sense of better."""

import math
from typing import Any

from netdesign.engines.run import Run
from netdesign.engines.trace import Row


def _value(run: Run, value: float | None) -> float | None:
    return run.sign * float(value) if value is not None and math.isfinite(value) else None


def _bound(run: Run, bound: float | None) -> float | None:
    """One of the whole problem. It may have been retracted since, or lie a hair beyond the last design."""
    return None if bound is None or run.heuristic else _value(run, min(bound, run.bound))


def trace_of(run: Run) -> tuple[Row, ...]:
    """With every key in every row."""
    rows = run.trace.rows
    blank = dict.fromkeys(key for row in rows for key in row)
    return tuple(
        blank
        | row
        | {
            "master": _value(run, row["master"]),
            "bound": _bound(run, row["bound"]),
            "node_bound": None if run.heuristic else _value(run, row["node_bound"]),
            "objective": _value(run, row["objective"]),
        }
        for row in rows
    )


def stats_of(run: Run) -> dict[str, Any]:
    stats = dict(run.stats)
    if run.trace.iterations:
        stats["iterations"] = run.trace.iterations
        # No tree has gone past the root.
        stats.setdefault("root_bound", run.bound)
    if "root_bound" in stats:
        stats["root_bound"] = _bound(run, stats["root_bound"])
    if thinning := run.trace.thinning():
        stats["trace_thinned"] = thinning
    return stats
