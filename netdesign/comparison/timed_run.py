"""What a comparison does inside a worker process: load the code, and time one solver."""

import inspect
import math
import sys
import time
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from netdesign.api import configured
from netdesign.engines.compiling.interpreting import always_compile
from netdesign.engines.compiling.jit import on_compile
from netdesign.families import FAMILIES, load
from netdesign.models.errors import InputError
from netdesign.models.result import Progress, Result

WARM_SECONDS = 0.3


class Claim(NamedTuple):
    """What a solver says of its run, in plain values."""

    design: Any
    status: str
    objective: float | None
    bound: float | None
    history: tuple[Progress, ...]
    estimated: bool
    saved_result: str | None
    notes: tuple[str, ...] = ()


def peak_megabytes() -> float | None:
    # Linux carries `ru_maxrss` over from the parent, so it is only the second choice.
    with suppress(OSError, IndexError):
        return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 2**10
    with suppress(ImportError):
        from resource import RUSAGE_SELF, getrusage

        return getrusage(RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return None


def _constrained(tiny: Any, features: Collection[str]) -> Any:
    """Constraints bring code of their own, so the tiny problem gets those of the real one."""
    if not features:
        return tiny
    linear = {"throughput_cost": None, "variance_cost": None}
    unit = np.array([tiny.lanes.block(p) for p in range(tiny.shape[0])])
    changes: dict[str, dict[str, Any]] = {
        "capacities": {"capacity": 0.6 * tiny.mean.sum(axis=1).max()},
        "split demand": {"single_sourcing": False, **linear},
        "a number of sites": {"max_open": 2},
        "site groups": {"site_groups": [0] * tiny.shape[1], "group_limits": {0: (1, 2)}},
        "unserved demand": {"unserved_cost": unit.max()},
        "coverage": {"covers": unit[0] <= unit.mean(), "coverage": 0.5},
        "risk": {"risk_level": 0.5},
    }
    return tiny.changed(**{name: v for feature in features for name, v in changes.get(feature, {}).items()})


def warm_up(model: str, solver: Any, options: dict[str, Any], features: Collection[str] = ()) -> float | None:
    """Solve a tiny problem of the family, so that no run is timed while it loads our code.

    A user's solver is never called for this: the family's default stands in, as the likeliest that it uses.
    """
    always_compile()
    if family := FAMILIES.get(model):
        tiny = _constrained(load(family.generator)(**family.tiny | options), features)
        ours = type(solver).__module__.startswith("netdesign.")
        # Loading may use up the first run's time. Settings such as a sample may not fit the tiny problem.
        for each in (solver, solver) if ours else (configured(tiny, None, {}),) * 2:
            with suppress(Exception):
                each.solve(tiny, time_limit=WARM_SECONDS, gap=0)
    return peak_megabytes()


def _number(answer: Any, name: str) -> float | None:
    value = getattr(answer, name, None)
    if value is not None and math.isnan(value):
        raise InputError(f"its {name} is NaN")
    return None if value is None or math.isinf(value) else float(value)


def _claim(answer: Any) -> Claim:
    """Read a `Result`, anything else with a `design`, or a bare design."""
    saved = None
    if isinstance(answer, Result):
        with suppress(AttributeError, TypeError, ValueError):
            Result.from_json(text := answer.to_json())
            saved = text
    if answer is None:
        raise InputError("its solve returned None")
    return Claim(
        getattr(answer, "design", answer),
        str(getattr(answer, "status", "feasible")),
        _number(answer, "objective"),
        _number(answer, "bound"),
        tuple(
            Progress(float(entry.time), entry.phase, _number(entry, "objective"), _number(entry, "bound"))
            for entry in getattr(answer, "history", ())
            if isinstance(entry, Progress)
        ),
        getattr(answer, "estimate", None) is not None,
        saved,
        answer.notes if isinstance(answer, Result) else (),
    )


def timed_solve(problem: Any, solver: Any, limits: dict[str, Any]) -> tuple[Claim, float, float | None]:
    """The claim, the seconds and the peak megabytes. The solver gets those limits that it takes."""
    taken = inspect.signature(solver.solve).parameters
    if not any(each.kind is each.VAR_KEYWORD for each in taken.values()):
        limits = {name: value for name, value in limits.items() if name in taken}
    starts, paused = list[float](), [0.0]

    def compiled() -> None:
        started = starts.pop()
        paused[0] += 0.0 if starts else time.perf_counter() - started

    with on_compile(lambda: starts.append(time.perf_counter()), compiled):
        begun = time.perf_counter()
        answer = solver.solve(problem, **limits)
        seconds, peak = time.perf_counter() - begun - paused[0], peak_megabytes()
    return _claim(answer), seconds, peak
