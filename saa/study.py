"""The steps of one run of sample average approximation."""

import math
from collections.abc import Hashable, Iterator
from dataclasses import replace
from typing import Any, cast

import numpy as np

from netdesign.engines.gurobi import pass_on_licence
from netdesign.engines.parallel.executors import Tasks
from netdesign.engines.run import SMALLEST_GAP, Run
from netdesign.models.errors import InputError, unknown
from netdesign.models.estimate import Estimate, Interval
from netdesign.models.prohibitive import TAKEN
from netdesign.models.protocols import Evaluation, counted
from netdesign.models.result import Result
from netdesign.models.risk import CVaR
from netdesign.models.wording import amount, breach_text
from netdesign.operations.transport.evaluation import FRESH_SCENARIOS, fresh_seed
from netdesign.saa import risk as estimates
from netdesign.saa.breaches import COUPLED, breach_note, breach_of, unbroken_note
from netdesign.saa.own_problem import OwnProblem, OwnSampling
from netdesign.saa.sampling import SAMPLINGS, Limits, Outcome, Sampling
from netdesign.saa.settings import SamplingSettings
from netdesign.saa.tails import ScenarioCosts, skew_warning, unseen_warning

SLOWER = 1.5
"""Time is kept for evaluations that take this many times as long as the first."""

REPAIRS = 4
"""How often new samples are solved because no design so far suits the problem's own scenarios."""

INSTANT = 0.1
"""Seconds. An evaluation that takes less is never made smaller to save time."""


def _solve_sample(
    sampling: Sampling,
    solver: Any,
    sample: Any,
    winner: Any,
    limits: Limits,
    risk: CVaR | None,
    edge: float | None,
) -> tuple[Result, float]:
    """One replication: the sample's result, and the mean there of the winner's terms, if there is one yet."""
    value = math.nan
    if winner is not None:
        if limits["time_limit"] is not None:
            limits = limits | {"time_limit": limits["time_limit"] * 2 / 3}
        half = limits | {"time_limit": limits["time_limit"] and limits["time_limit"] / 2}
        value = float(estimates.terms(risk, sampling.outcome(winner, sample, half).values, edge).mean())
    return sampling.solve(solver, sample, winner, limits), value


class _RunCallback:
    """A callback that reports to a run and stops with it. In another process it does nothing."""

    def __init__(self, run: Run | None = None) -> None:
        self._run = run

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return _RunCallback, ()

    def __call__(self, _: object = None) -> bool:
        if (run := self._run) is not None and run.design is not None:
            run.report("sample", f"{run.stats['samples_solved']} solved")
        return run is not None and run.interrupted


class Study:
    """One run's samples, candidates and estimates."""

    def __init__(self, settings: SamplingSettings, problem: Any, run: Run) -> None:
        self._settings, self._run = settings, run
        maker: Any = OwnSampling if isinstance(problem, OwnProblem) else SAMPLINGS[problem.model]
        self.sampling: Sampling = maker(problem, settings.sampler)
        self._risk, self._edges = settings.risk_of(problem), dict[Hashable, float | None]()
        """Each candidate's value at risk on the common scenarios."""
        self._solver, self._watch = self._wrapped(), _RunCallback(run)
        self._tasks = run.resources.enter_context(
            Tasks(settings.executor, run.threads, clock=lambda: run.elapsed)
        )
        self._seeds = np.random.SeedSequence(run.seed, spawn_key=(2,))
        self._candidates: dict[Hashable, Any] = {}
        self._scores: dict[Hashable, tuple[int, float, float]] = {}
        self._common, self._common_size = None, 0
        self._why_infeasible: tuple[str, ...] = ()
        self._coupled = bool(getattr(self.sampling, "coupled", False))
        self.overloaded = False
        """Whether the last winner failed to serve a sample that was to bound its gap."""

    def begin(self) -> bool:
        """Until there is a winner, answer with the start or a plain design. False if there is none."""
        run = self._run
        self._first = (
            getattr(run.problem, "simple_design", lambda: None)() if run.start is None else run.start
        )
        until_one = {"callback": lambda progress: self._watch() or progress.objective is not None}
        if self._first is None and hasattr(self.sampling, "first_design"):
            self._first = self.sampling.first_design(self._solver, until_one, self._limits(1))
        if self._first is None and not hasattr(run.problem, "simple_design"):
            sample = self._draw(self.sampling.scenarios)
            if (first := self.sampling.solve(self._solver, sample, None, self._limits(0.1)).design) is None:
                run.note("no design was found for a first sample")
                return False
            self._first = first
        if self._first is None:
            found = self._solver.solve(run.problem, **self._limits(1) | until_one)
            self._first, run.backend = found.design, found.backend
            if found.status == "infeasible":
                run.prove(math.inf)
            if self._first is None:
                return False
        self._first_outcome = self._draw_test()
        run.reserved = self._evaluation_seconds
        if self._first_outcome.sound:
            self._answer(self._first, self._first_outcome, None, None, 0)
        return True

    def _draw_test(self) -> Outcome:
        """Draw as many scenarios for the last estimate as time allows, and try the first design on them."""
        run, usual = self._run, estimates.enough_for(self._risk, FRESH_SCENARIOS)
        wanted = self._settings.evaluation_scenarios or usual
        count, allowance = (
            2 if run.remaining < math.inf else wanted,
            run.remaining / (2 * self._settings.replications + 4),
        )
        while True:
            started, rng = run.elapsed, np.random.default_rng(fresh_seed(run.seed))
            self._test, self._test_size = self.sampling.draw(count, rng), count
            outcome = self.sampling.outcome(self._first, self._test, self._limits(0.25))
            self._evaluation_seconds = SLOWER * (run.elapsed - started)
            more = min(4 * count, wanted)
            if count == wanted or self._evaluation_seconds * more / count > max(allowance, INSTANT):
                break
            count = more
        if count < wanted:
            run.note(f"the time limit left room for {count} evaluation scenarios, not {wanted}")
            run.cut_short = True
        return outcome

    def _wrapped(self) -> Any:
        solver, backend = self._settings.solver, self._settings.backend
        named = {known.name: known for known in self.sampling.solvers}
        if solver is None or isinstance(solver, str):
            if solver is not None and solver not in named:
                raise InputError(unknown("solver", solver, named))
            solver = named[solver or next(iter(named))]
        solver = solver() if isinstance(solver, type) else solver
        if not hasattr(solver, "solve"):
            raise InputError(f"solver is {solver!r}; give a solver's name or an instance")
        return replace(solver, backend=backend) if backend and hasattr(solver, "backend") else solver

    def _limits(self, share: float, spare: float = 0.0) -> Limits:
        """For a step that may take a share of the time that is left, less `spare` seconds."""
        run = self._run
        seconds = None if run.remaining == math.inf else share * max(run.remaining - spare, run.remaining / 4)
        return {
            "time_limit": seconds,
            "gap": run.gap,
            "seed": run.seed,
            "threads": run.threads,
            "callback": self._watch,
        }

    def _draw(self, count: int) -> Any:
        return self.sampling.draw(count, np.random.default_rng(self._seeds.spawn(1)[0]))

    def _edge(self, design: Any) -> float | None:
        """For its terms. If there was no time to find its own, the first design's will do, as any does."""
        if design is None or self._risk is None:
            return None
        return self._edges.get(
            self.sampling.first_stage(design), estimates.edge_of(self._risk, self._first_outcome.fitting)
        )

    def _replications(self, size: int, winner: Any, samples_after: int) -> list[tuple[Result, float]]:
        """Solve new samples, as many as time allows, and add their designs to the candidates."""
        run, tasks, count = self._run, self._tasks, self._settings.replications

        def calls() -> Iterator[tuple[Any, ...]]:
            for left in range(count, 0, -1):
                rounds = math.ceil((left + samples_after) / tasks.slots)
                limits = self._limits(
                    1 / (rounds + 1), min(left + samples_after, count) * self._evaluation_seconds
                )
                yield (
                    self.sampling,
                    self._solver,
                    self._draw(size),
                    winner,
                    limits | {"threads": tasks.threads},
                    self._risk,
                    self._edge(winner),
                )

        def stopped() -> bool:
            return (not tasks.here and self._watch()) or run.stopped

        found = {}
        for position, (result, value) in tasks.finished(_solve_sample, calls(), count, stopped):
            found[position] = result, value
            run.stats["samples_solved"] += 1
            run.stats["samples_cut_short"] += result.status in ("time_limit", "interrupted")
            figures = f"{amount(result.objective)}, bound {amount(result.bound)}"
            run.say(f"sample {run.stats['samples_solved']}: {figures}")
        # In the order of the samples, so that it does not matter which finished first.
        ordered = [found[position] for position in sorted(found)]
        for result, _ in ordered:
            if result.design is not None:
                self._candidates.setdefault(self.sampling.first_stage(result.design), result.design)
            elif result.status == "infeasible":
                run.stats["samples_infeasible"] += 1
                self._why_infeasible = result.notes[-1:]
            run.backend = result.backend
            for note in result.notes:
                if TAKEN in note and not any(TAKEN in said for said in run.notes):
                    run.note(f"in the samples, {note}")
            pass_on_licence(result.notes, run)
            run.stats["engine_solves"] += result.stats.get("engine_solves", result.engine is not None)
        return ordered

    def replicate(self, size: int) -> bool:
        """Add the designs of independent samples to the candidates. Returns whether they had bounds."""
        run, solved = self._run, self._replications(size, None, self._settings.replications)
        for _ in range(REPAIRS):
            designs = list(self._candidates.values())
            if run.stopped or not designs or any(map(self._admitted, designs)):
                break
            if not (how := cast(Any, self.sampling).guard_against(designs[-1], self._limits(0.25))):
                break
            run.note(f"a sample's design {how}")
            solved = self._replications(size, None, self._settings.replications)
        return not self._coupled and any(result.bound is not None for result, _ in solved)

    def _admitted(self, design: Any) -> bool:
        admits = getattr(self.sampling, "admits", None)
        return admits is None or design is self._first or admits(design, self._limits(0.25))

    def select(self, size: int) -> tuple[Any, float]:
        """The candidate that does best on common fresh scenarios, and its mean there."""
        run, count = self._run, max(self._test_size, 2 * size * (not self._run.cut_short))
        if count > self._common_size and not run.stopped:
            self._common, self._common_size, self._scores = self._draw(count), count, {}
        if (
            run.start is not None
            or run.design is None
            or not any(map(self._admitted, self._candidates.values()))
        ):
            self._candidates.setdefault(self.sampling.first_stage(self._first), self._first)
        for key, design in self._candidates.items():
            if key not in self._scores and not run.interrupted and run.remaining > self._evaluation_seconds:
                outcome = self.sampling.outcome(design, self._common, self._limits(1 / len(self._candidates)))
                self._scores[key] = outcome.rank(run.sign, self._risk)
                self._edges[key] = estimates.edge_of(self._risk, outcome.fitting)
        run.stats["candidates"] = len(self._candidates)
        for key in sorted(self._scores, key=self._scores.__getitem__) or list(self._candidates)[:1]:
            if self._admitted(design := self._candidates[key]):
                return design, run.sign * self._scores[key][-1] if self._scores else math.nan
        return self._first, math.nan

    def gap(self, winner: Any, size: int) -> Interval | None:
        """An interval for the winner's optimality gap.

        On a new sample, the winner falls short of the proven bound by at least its true gap, on average. The
        first samples cannot serve, since the winner came from one of them.
        """
        run, shortfalls, solved = self._run, [], self._replications(size, winner, 0)
        self.overloaded = any(math.isinf(value) for _, value in solved)
        for result, value in solved:
            if (bound := result.bound) is not None:
                shortfall = run.sign * (value - bound)
                shortfalls.append(shortfall if shortfall > SMALLEST_GAP * abs(bound) else 0.0)
        if len(shortfalls) < 2 or self.overloaded or not np.isfinite(shortfalls).all():
            return None
        gap = Interval.above_zero(shortfalls, self._settings.confidence)
        return replace(gap, high=gap.high + self._rare_shortfall(winner, gap.count * size))

    def _in_all_scenarios(self, design: Any, share: float) -> ScenarioCosts | None:
        """How a design does in every scenario, where the problem lists them all."""
        count = getattr(self.sampling, "in_all_scenarios", None) if self._settings.sampler is None else None
        return None if count is None else count(design, self._limits(share))

    def _rare_shortfall(self, winner: Any, draws: int) -> float:
        """The most that the winner can lose in the dear scenarios that the samples may have missed."""
        exact, sampling = self._in_all_scenarios(winner, 0.25), cast(Any, self.sampling)
        if exact is None or not len(rare := exact.rare_and_dear(draws)):
            return 0.0
        best = (
            sampling.solve(
                self._solver, sampling.among(rare).altered(risk=None), winner, self._limits(0.25)
            ).bound
            or 0.0
        )
        self._run.stats["rare_scenarios"] = len(rare)
        loss = max(float(exact.probability[rare] @ (exact.values[rare] - best)), 0.0)
        return loss * estimates.most_tilt(self._risk, exact.probability)

    def conclude(self, winner: Any, gap: Interval | None, size: int) -> None:
        """Estimate the winner on the scenarios that nothing was chosen by, and make it the answer."""
        run, sampling, outcome, gain = self._run, self.sampling, self._first_outcome, None
        reserved, run.reserved = run.reserved, 0.0
        if sampling.first_stage(winner) != sampling.first_stage(self._first):
            outcome = sampling.outcome(winner, self._test, self._limits(0.4))
        if run.start is not None and outcome.rank(run.sign, self._risk) > self._first_outcome.rank(
            run.sign, self._risk
        ):
            run.note("no candidate beat the start on fresh scenarios")
            winner, outcome = self._first, self._first_outcome
        if not outcome.sound and outcome.excess is None:
            raise InputError("the best design cannot serve some fresh scenarios; use larger samples")
        run.reserved, plain = reserved, None
        wanted = self._settings.stochastic_value and getattr(sampling, "has_mean", True)
        if wanted and outcome.sound and not run.stopped and self._common is not None:
            plain, gain = self._against_mean_demand(outcome)
        design, gap = sampling.presented(winner, self._limits(1)), gap if outcome.sound else None
        if len(outcome.fitting) > 1:
            self._answer(design, outcome, gap, gain, size, self._edge(winner))
        else:
            run.hold(design, run.problem.evaluate(design))
            run.estimate = None
        if (exact := self._in_all_scenarios(winner, 1)) is None:
            self._warn_of_breaches(outcome)
            self._warn_of_tails(outcome, gap, size)
        elif run.estimate is not None:
            self._correct(exact, plain)
        self._explain(gap, outcome)

    def _against_mean_demand(self, outcome: Outcome) -> tuple[Any, Interval | None]:
        """The design for mean demand, and how much worse it does on the same scenarios."""
        run, confidence = self._run, self._settings.confidence
        plain = self.sampling.solve_mean(self._solver, self._common, self._limits(0.5))
        worse = None if plain is None else self.sampling.outcome(plain, self._test, self._limits(0.5))
        if worse is not None and worse.sound:
            theirs, ours = (estimates.terms(self._risk, each.values) for each in (worse, outcome))
            gain = Interval.around(run.sign * (theirs - ours), confidence)
            return plain, gain if self._risk is None else gain.joined(
                Interval.skewed(theirs - ours, confidence)
            )
        how = breach_text(breach) if worse and (breach := breach_of(worse, confidence)) else ""
        run.note(f"the design for mean demand cannot serve every scenario{how and f': it {how}'}")
        return plain, None

    def _correct(self, exact: ScenarioCosts, plain: Any) -> None:
        """Where a sample misjudges a design, or well may, answer with its cost over all the scenarios."""
        run, estimate = self._run, self._run.estimate
        assert estimate is not None
        if rare := run.stats.get("rare_scenarios"):
            run.note(f"the gap allows for {counted(scenario=rare)}, rare and dear, that samples could miss")
        held = estimate.objective.low <= exact.mean and exact.bound <= estimate.objective.high
        if held and not (self._coupled or estimate.breach) and not len(exact.rare_and_dear(self._test_size)):
            return
        run.note("a sample can misjudge this design, so its cost was worked out over all the scenarios")
        if (
            run.start is not None
            and (first := self._in_all_scenarios(self._first, 0.5))
            and first.mean < exact.mean
        ):
            run.note("no candidate beat the start over all the scenarios")
            exact = first
        count, gain = len(exact.values), None
        if estimate.stochastic_value is not None and (worse := self._in_all_scenarios(plain, 1)) is not None:
            gain = Interval(
                worse.mean - exact.mean, worse.bound - exact.mean, worse.mean - exact.bound, count
            )
        run.hold(exact.design, run.problem.evaluate(exact.design))
        value = Interval(exact.mean, exact.bound, exact.mean, count)
        run.estimate = replace(estimate, objective=value, stochastic_value=gain, breach=None)

    def _warn_of_breaches(self, outcome: Outcome) -> None:
        confidence = self._settings.confidence
        if (breach := breach_of(outcome, confidence)) is None:
            if outcome.excess is not None and not self.overloaded:
                self._run.note(unbroken_note(len(outcome.values), confidence))
        elif breach.overloaded or breach.covered is not None:
            self._run.note(breach_note(breach, costed=self._run.estimate is not None))
        else:
            self._run.note("time ran out before an estimate; the cost is that of the problem's own scenarios")

    def _warn_of_tails(self, outcome: Outcome, gap: Interval | None, size: int) -> None:
        draws = self._test_size if gap is None else min(self._test_size, gap.count * size)
        if self._settings.sampler is not None:
            unseen = unseen_warning(draws, self._settings.confidence)
        else:
            unseen = getattr(self.sampling, "rare_orders_note", lambda _: "")(draws)
        thin = estimates.thin_tail_warning(self._risk, draws)
        if len(outcome.fitting) and (text := thin or skew_warning(outcome.fitting, draws) or unseen):
            self._run.note(text)

    def _answer(
        self,
        design: Any,
        outcome: Outcome,
        gap: Interval | None,
        gain: Interval | None,
        size: int,
        edge: float | None = None,
    ) -> None:
        run, confidence, values = self._run, self._settings.confidence, outcome.fitting
        premium = (
            {}
            if self._risk is None
            else {"risk": estimates.objective(self._risk, values) - float(values.mean())}
        )
        run.hold(design, Evaluation(outcome.costs | premium))
        if hasattr(run.problem, "evaluate") or outcome.details:
            run.details = outcome.details or (lambda: run.problem.evaluate(design).details())
        value, breach = (
            estimates.interval(self._risk, values, edge, confidence),
            breach_of(outcome, confidence),
        )
        run.estimate = Estimate(value, gap, gain, confidence, size, breach)

    def _explain(self, gap: Interval | None, outcome: Outcome) -> None:
        run = self._run
        if count := run.stats.get("samples_infeasible"):
            run.note("; ".join([f"no design at all serves {counted(sample=count)}", *self._why_infeasible]))
        if self._coupled:
            run.note(COUPLED)
        elif self.overloaded and outcome.sound:
            run.note("no gap is claimed: the design overloads its sites in the samples that were to bound it")
        elif gap is None and outcome.sound:
            run.note("no gap is claimed: that needs a proven bound on each of two new samples or more")
        if short := run.stats["samples_cut_short"]:
            run.note(f"{short} of {run.stats['samples_solved']} samples ran out of their share of the time")
            run.cut_short = True
        if outcome.caveat:
            run.note(outcome.caveat)
