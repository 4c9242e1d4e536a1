"""The route-based design models M1 and M2 of Klibi, Martel and Guitouni."""

import math
from contextlib import suppress
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from netdesign.bnb.transport.decomposition import Decomposition
from netdesign.bnb.transport.route_mip import is_small, solve_as_one
from netdesign.engines.backend import Backend, check_backend
from netdesign.engines.parallel.threads import OutOfTimeError
from netdesign.engines.run import Run
from netdesign.heuristics.transport.solver import DepotSolver, Sampled, answer, offer
from netdesign.models.arrays import check_whole
from netdesign.models.errors import InputError, unknown
from netdesign.models.wording import amount
from netdesign.operations.transport.route_lists import admit
from netdesign.operations.transport.routes import RouteSet
from netdesign.operations.transport.sample import Sample

METHODS = ("decomposition", "mip")
PERIODS = {"daily": 1, "weekly": 5, "monthly": 20}
"""In working days."""

HAND_OVER = 300
"""Nodes. A few crowded days can leave a gap that branching on assignments closes slowly, and an engine's
own cuts and branching on routes at once. Over many days such gaps average out."""

CROWDED_NODES = 50
"""Where routes are priced by labelling no MIP can take over, so a run without any limit ends after these."""


@dataclass(frozen=True, kw_only=True, eq=False)
class RouteModel(DepotSolver):
    """Choose depots and assignments together with every day's routes, on a sample of demand.

    With all days and all routes this is M1, and `bound` holds for every design on that sample. With fewer of
    either, the model's own optimum and bound prove nothing about the sample: they are in
    ``stats["restricted_objective"]`` and ``stats["restricted_bound"]``, and `bound` is None.

    The settings are those of `DepotSolver`, and:

    Attributes
    ----------
    method
        "decomposition", or "mip" for the paper's one binary program.
    periods
        "daily" is M1. "weekly" and "monthly" are M2: one day drawn from every 5 or 20.
    segments
        ρ: only routes with at most this many stops.
    max_routes
        y_max: longer routes too, those of least marginal cost (30) first, up to this many in all.
    nodes
        The decomposition stops after this many.
    """

    name: ClassVar[str] = "route-model"

    backend: str = "auto"
    method: str = "decomposition"
    periods: str = "daily"
    segments: int | None = None
    max_routes: int | None = None
    nodes: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_backend(self.backend)
        for name, choices in (("method", METHODS), ("periods", tuple(PERIODS))):
            if getattr(self, name) not in choices:
                raise InputError(unknown(name, getattr(self, name), choices))
        for name in ("segments", "max_routes", "nodes"):
            check_whole(name, 1 if getattr(self, name) is None else getattr(self, name), 1)
        if self.nodes is not None and self.method == "mip":
            raise InputError("nodes limits the decomposition, and has no effect with method 'mip'")

    def improve(self, sample: Sample, run: Run) -> None:
        backend, model = Backend(self.backend, run), self._sampled_periods(sample, run.seed)
        admitted = admit(model, self.segments, self.max_routes)
        if model is sample and admitted == RouteSet():
            return self._solve(sample, backend, run)

        model = model.changed(admitted=admitted)
        inner = run.inner(Sampled(model, run.problem.overdue))
        offer(inner, run.design)
        with suppress(OutOfTimeError):
            self._solve(model, backend, inner)
        answer(run, inner.design)
        end = inner.progress("done")
        run.stats["restricted_objective"], run.stats["restricted_bound"] = end.objective, end.bound
        if end.bound is not None:
            lacks = {"sampled days": model.days < sample.days, "restricted routes": admitted != RouteSet()}
            which = " and ".join(name for name, holds in lacks.items() if holds)
            run.note(
                f"on its {which} the model earns {amount(end.objective)} and at most {amount(end.bound)}; "
                "that is no bound on the whole sample"
            )
        return None

    def _sampled_periods(self, sample: Sample, seed: int) -> Sample:
        days, length = sample.problem.days, PERIODS[self.periods]
        if math.ceil(days / length) == days:
            return sample
        firsts, rng = (
            np.arange(0, days, length),
            np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(1,))),
        )
        drawn = rng.integers(firsts, (firsts + length).clip(max=days), (sample.scenarios, len(firsts)))
        return sample.on_days((drawn + days * np.arange(sample.scenarios)[:, None]).ravel(), sample.scenarios)

    def _solve(self, sample: Sample, backend: Backend, run: Run) -> None:
        if self.method == "mip":
            solve_as_one(sample, backend, run)
        elif self.nodes is None and sample.crowded and run.time_limit == math.inf:
            Decomposition(sample, backend, run).solve(CROWDED_NODES)
            if run.stats["nodes"] >= CROWDED_NODES and not run.proven:
                run.note(
                    f"the search ended after {CROWDED_NODES} nodes; set `nodes` or a time limit to go on"
                )
        elif self.nodes is not None or not is_small(sample):
            Decomposition(sample, backend, run).solve(self.nodes)
        else:
            Decomposition(sample, backend, run).solve(HAND_OVER)
            if run.stats["nodes"] >= HAND_OVER and not run.proven:
                run.note(f"the tree stalled, so after {HAND_OVER} nodes the single MIP took over")
                solve_as_one(sample, backend, run)
