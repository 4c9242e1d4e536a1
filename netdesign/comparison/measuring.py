"""Measuring one run: the solver in a process of its own, and its design judged outside that process."""

import inspect
import math
import time
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from netdesign.api import evaluate
from netdesign.comparison import sources
from netdesign.comparison.fingerprint import fingerprint
from netdesign.comparison.timed_run import Claim, peak_megabytes, timed_solve, warm_up
from netdesign.comparison.trial import AGREEMENT, Trial
from netdesign.engines.parallel.pickling import pack, unpack
from netdesign.engines.parallel.workers import HungError, Worker, hire
from netdesign.engines.solver import NOT_FOUND
from netdesign.families import FAMILIES, evaluator_of
from netdesign.models.errors import EngineError, InputError
from netdesign.models.protocols import open_count
from netdesign.models.result import relative_gap
from netdesign.models.wording import amount

GROWTH = 1.05
"""A process is used again while its peak is within this factor of its first. Peaks are that exact."""

WARM_PATIENCE = 120.0
"""Seconds for a worker to load a solver's code."""


@dataclass(frozen=True)
class Job:
    blank: Trial
    """The names and the limits."""
    problem: Any
    solver: Any
    threads: int
    kill_after: float
    owner: str
    watched: bool = False
    """Whether the files that the run reads are to be recorded."""
    globals_read: Mapping[tuple[str, str], str] = field(default_factory=dict)
    """The fingerprints of the values that the user's code reads, as the caller has them."""


def _constraints(problem: Any) -> tuple[str, ...]:
    opt_in = getattr(problem, "OPT_IN", ())
    return tuple(name for name in problem.features() if name in opt_in) if opt_in else ()


def _prepare(worker: Worker, job: Job, options: dict[str, Any]) -> None:
    if "idle_peak" not in worker.notes:
        if job.watched:
            worker.call(pack(sources.watch), WARM_PATIENCE)
        parcel = pack(warm_up, job.problem.model, job.solver, options, _constraints(job.problem))
        worker.notes["idle_peak"] = unpack(worker.call(parcel, WARM_PATIENCE))


def _unsent(worker: Worker, job: Job) -> str:
    """A note on values that the caller has changed in a module, which a worker imports anew."""
    known: dict[Any, bool] = worker.notes.setdefault("differs", {})
    if new := {place: digest for place, digest in job.globals_read.items() if (place, digest) not in known}:
        differing = unpack(worker.call(pack(sources.differing, new), WARM_PATIENCE))
        known |= {(place, digest): place in differing for place, digest in new.items()}
    names = [".".join(place) for place, digest in job.globals_read.items() if known[place, digest]]
    return f"its process imported {', '.join(names)} anew, with another value than the caller's" * bool(names)


def measure(job: Job) -> Trial:
    """Whatever the solver does, this returns its row."""
    problem, blank, started = job.problem, job.blank, None
    limits = {
        "time_limit": blank.time_limit,
        "gap": blank.gap_asked,
        "seed": blank.seed,
        "threads": job.threads,
    }
    # A shared assignment has kernels of its own.
    options = {"shared_assignment": True} if getattr(problem, "shared_assignment", False) else {}
    kind = problem.model, fingerprint(job.solver), bool(options), _constraints(problem), job.watched
    try:
        with hire(job.owner, kind) as worker:
            _prepare(worker, job, options)
            if worker.compiled:
                # The compiler's memory would count as the solver's. The next process finds the cache.
                worker.kill()
        with hire(job.owner, kind) as worker:
            _prepare(worker, job, options)
            unsent = _unsent(worker, job)
            parcel, started = pack(timed_solve, problem, job.solver, limits), time.perf_counter()
            claim, seconds, peak = unpack(worker.call(parcel, job.kill_after))
            read = unpack(worker.call(pack(sources.files_read))) if job.watched else {}
            if (
                peak
                and unpack(worker.call(pack(peak_megabytes), WARM_PATIENCE))
                > GROWTH * worker.notes["idle_peak"]
            ):
                worker.kill()
    except Exception as error:
        said = (
            str(error) if isinstance(error, InputError | EngineError) else f"{type(error).__name__}: {error}"
        )
        status = "hung" if isinstance(error, HungError) else "failed"
        return replace(blank, status=status, time=started and time.perf_counter() - started, note=said)
    trial = _judged(replace(blank, time=seconds, memory=peak, sources=read), claim, job)
    return replace(trial, note="; ".join(filter(None, (trial.note, unsent))))


def _judged(trial: Trial, claim: Claim, job: Job) -> Trial:
    family = FAMILIES.get(job.problem.model)
    sampled = claim.estimated or bool(family and family.sampled)
    trial = replace(
        trial,
        status=claim.status,
        bound=claim.bound,
        binding=not sampled and (family is None or family.cost_is_the_aim),
        history=claim.history,
        saved_result=claim.saved_result,
    )
    if claim.design is None:
        if NOT_FOUND in claim.notes:
            return replace(
                trial, status="failed" if claim.status == "feasible" else claim.status, note=NOT_FOUND
            )
        if claim.status == "infeasible" and claim.notes:
            return replace(trial, note=claim.notes[-1])
        if claim.status in ("optimal", "feasible"):
            return replace(trial, status="wrong", note=f"it is called {claim.status}, but holds no design")
        return trial
    takes = inspect.signature(evaluator_of(job.problem)).parameters
    try:
        found = evaluate(
            job.problem, claim.design, **({"threads": job.threads} if "threads" in takes else {})
        )
    except Exception as error:
        return replace(trial, status="wrong", note=f"its design is refused: {error}")
    objective, said = float(found.objective), claim.objective
    gap = relative_gap(said if sampled else objective, claim.bound)
    trial = replace(trial, objective=objective, gap=gap, open=open_count(job.problem.adopt(claim.design)))
    noise = AGREEMENT * math.fsum(map(abs, found.costs.values()))
    if not sampled and said is not None and abs(said - objective) > noise:
        note = f"it claims {amount(said)}, but its design comes to {amount(objective)}"
        return replace(trial, status="wrong", note=note)
    if claim.status == "optimal" and (gap is None or gap > trial.gap_asked + AGREEMENT):
        return replace(
            trial, status="feasible", note="it is called optimal, but has no bound that proves that"
        )
    return trial
