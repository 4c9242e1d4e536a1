"""Why not this site, and what if we lose that one? The proven extra cost of forcing sites open or closed."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from netdesign.families import FAMILIES, family_of
from netdesign.models.arrays import Bools
from netdesign.models.conditions import Conditions, marked_ids
from netdesign.models.errors import InputError, unknown
from netdesign.models.protocols import Table, counted
from netdesign.models.result import Result
from netdesign.models.wording import (
    WARNING,
    labelled,
    labelled_html,
    length,
    listed,
    percent,
    priced,
    unit_of,
)
from netdesign.studies.differences import differences, open_names
from netdesign.studies.warm_start import solve_from


class Question(NamedTuple):
    """Force these sites open, or closed. With `keep_others`, no other site opens or closes."""

    sites: tuple[str, ...]
    open: bool
    keep_others: bool = False
    same_town: tuple[str, ...] = ()
    """The other candidates in the towns that `sites` name. To lose a town is to lose them too."""

    def marked(self, ids: Sequence[str]) -> Bools:
        """The sites that are forced."""
        return np.isin(ids, self.sites if self.open else self.sites + self.same_town)

    def __str__(self) -> str:
        names = " and ".join(self.sites)
        return f"Why not {names}?" if self.open else f"What if we lose {names}?"

    def label(self) -> str:
        return f"{'with' if self.open else 'without'} {' and '.join(self.sites)}"


@dataclass(frozen=True, repr=False)
class Answer:
    """What it costs to force some sites open or closed.

    Attributes
    ----------
    base, forced
        The results without and with the forcing. `forced` is `base` if that design already complies.
    overrules
        The problem itself forced one of the sites the other way. Only then can `low` be negative.
    problem
        The one that `forced` solves.
    """

    question: Question
    base: Result
    forced: Result
    overrules: bool
    problem: Any = field(compare=False)

    @property
    def named_question(self) -> Question:
        """For showing only: with names beside the ids."""
        return self.question._replace(sites=tuple(self.base.annotations.labels("site", self.question.sites)))

    @property
    def infeasible(self) -> bool:
        """Whether it is proven that no design complies."""
        return self.forced.status == "infeasible"

    @property
    def extra_cost(self) -> float | None:
        """Of one design found over the other. None without both."""
        before, after = self.base.objective, self.forced.objective
        return None if before is None or after is None else after - before

    @property
    def low(self) -> float | None:
        """The best design that complies costs at least this much more than the best of all."""
        if self.infeasible or self.base.objective is None:
            return None
        if self.forced.bound is None:
            return None if self.overrules else 0.0
        least = self.forced.bound - self.base.objective
        return least if self.overrules else max(least, 0.0)

    @property
    def high(self) -> float | None:
        """And at most this much more. None where no such limit is proven."""
        if self.forced.objective is None or self.base.objective is None or self.base.bound is None:
            return None
        most = self.forced.objective - self.base.bound
        return most if self.overrules else max(most, 0.0)

    def changes(self, named: bool = False) -> tuple[list[str], list[str]]:
        """The sites that open, and those that close. If `named`, their names stand beside the ids."""
        if self.base.design is None or self.forced.design is None:
            return [], []
        return differences(self.base, self.forced, named)

    def verdict(self) -> str:
        """The answer in a sentence."""
        asked = self.named_question
        label = asked.label() + ", and no other change" * asked.keep_others
        if self.base.design is None:
            lack = "has no design" if self.base.status == "infeasible" else "was not solved"
            return f"There is nothing to compare: the problem as given {lack}{_reason(self.base)}"
        if self.infeasible:
            return f"No design exists {label}{_reason(self.forced)}"
        if (extra := self.extra_cost) is None:
            return f"No design {label} was found before the run ended, nor proven impossible"
        if self.forced is self.base:
            verb = "has" if self.question.open else "does without"
            return f"The best design found already {verb} {' and '.join(asked.sites)}"
        share = f" ({abs(extra / self.base.objective):.2%})" if self.base.objective else ""
        change = f"costs {self.base.money(abs(extra))} {'more' if extra >= 0 else 'less'}{share}"
        missed = "; the first run stopped before it found that design" * (extra < 0 and not self.overrules)
        return f"The best design found {label}{',' * self.question.keep_others} {change}{missed}"

    def proof(self) -> str:
        """What the two bounds prove of the extra cost, or nothing if there is no such cost."""
        low, high = self.low, self.high
        if low is not None and high is not None:
            least, most = self._outwards(low, math.floor), self._outwards(high, math.ceil)
            return f"the extra cost is {least if least == most else f'between {least} and {most}'}"
        if high is not None:
            return f"the extra cost is at most {self._outwards(high, math.ceil)}"
        if low:
            return f"the extra cost is at least {self._outwards(low, math.floor)}"
        return "" if self.extra_cost is None else "nothing, as a run has no bound"

    def _outwards(self, limit: float, direction: Callable[[float], int]) -> str:
        """To the cent, on the side that keeps it true. Small costs keep their digits."""
        if abs(self.base.objective or 0) < 100:
            return self.base.money(limit)
        return priced(f"{direction(round(100 * limit, 4)) / 100:,.2f}", self.base.annotations.currency)

    def rows(self) -> dict[str, str]:
        """The `summary`, by label."""
        opens, closes = self.changes(named=True)
        rows = {"question": str(self.named_question), "answer": self.verdict()}
        rows |= {WARNING: "\n".join(self.base.warnings), "proven": self.proof()}
        rows["against"] = f"the best design found{self.base.scope}" * bool(
            self.base.scope and self.base.design
        )
        rows |= {"opens": "; ".join(opens), "closes": "; ".join(closes)}
        before, after = (result.service.get("mean_distance") for result in (self.base, self.forced))
        if before is not None and after is not None and self.forced is not self.base:
            unit = unit_of(self.base.details)
            rows["distance"] = f"{length(after, unit)} on average, against {length(before, unit)}"
        before, after = (result.service.get("unserved_share") for result in (self.base, self.forced))
        if before is not None and after is not None and after != before:
            rows["unserved"] = f"{percent(after)} of the demand, against {percent(before)}"
        if others := self.question.same_town:
            design = self.base.design
            used = [] if design is None else open_names(design)
            if not self.question.open:
                rows["same town"] = f"closed too: {counted(candidate=len(others))}"
            elif already := [site for site in others if site in used]:
                rows["same town"] = f"the best design found has {'; '.join(already)}"
        return rows | ({"note": "; ".join(notes)} if (notes := list(self._notes())) else {})

    def _notes(self) -> Iterator[str]:
        if self.overrules:
            yield f"the problem forces it {'closed' if self.question.open else 'open'}; that was lifted"
        if self.forced is self.base or len(by_period := np.atleast_2d(self.base.design.open)) == 1:
            return
        yield f"it is forced {'open' if self.question.open else 'closed'} in every period"
        passing = by_period.any(axis=0) & ~by_period.all(axis=0) & ~self.question.marked(_ids(self.problem))
        if self.question.keep_others and passing.any():
            names = self.base.annotations.labels("site", marked_ids(_ids(self.problem), passing))
            yield f"the periods of {listed(names)}, open in only some, were chosen anew"

    def summary(self) -> str:
        return labelled(self.rows())

    def _repr_html_(self) -> str:
        return labelled_html(self.rows())

    def __repr__(self) -> str:
        return f"<Answer: {self.verdict()}>"


def _reason(result: Result) -> str:
    return f": {result.reason}" if result.status == "infeasible" and result.reason else ""


def answers_summary(answers: Sequence[Answer]) -> str:
    """The design of the problem as given, and then each answer to a question about it."""
    base = answers[0].base
    best = {"problem": base.problem, "status": base.status} | base.caution_rows()
    if base.design is not None:
        best |= {"design": base.named_design.describe(), "objective": base.money(base.objective)}
    return "\n\n".join(map(labelled, [best, *(answer.rows() | {WARNING: ""} for answer in answers)]))


def answer_table(answers: Sequence[Answer]) -> Table:
    return {
        "site": ["; ".join(each.question.sites) for each in answers],
        "forced": ["open" if each.question.open else "closed" for each in answers],
        "status": [each.forced.status for each in answers],
        "base_cost": [each.base.objective for each in answers],
        "cost": [each.forced.objective for each in answers],
        **{name: [getattr(each, name) for each in answers] for name in ("extra_cost", "low", "high")},
        "opens": ["; ".join(each.changes()[0]) for each in answers],
        "closes": ["; ".join(each.changes()[1]) for each in answers],
        "answer": [each.verdict() for each in answers],
    }


def _ids(problem: Any) -> Sequence[str]:
    if not (name := family_of(problem).forcible):
        able = listed([model for model, family in FAMILIES.items() if family.forcible])
        raise InputError(f"sites can be forced open or closed in {able} problems, not in {problem.model}")
    ids: Sequence[str] = getattr(problem, name)
    return ids


def _site_id(problem: Any, name: str) -> str:
    if name in (ids := _ids(problem)):
        return name
    names = problem.annotations.names_of("site", ids)
    if (
        len(
            called := [
                each for each, own in zip(ids, names, strict=True) if own.casefold() == name.casefold()
            ]
        )
        == 1
    ):
        return called[0]
    if not hasattr(problem, "site_id"):
        raise InputError(unknown("site", name, ids))
    return str(problem.site_id(name))


def _same_town(problem: Any, sites: Sequence[str]) -> tuple[str, ...]:
    """Among the customers' places, a town's other candidates have a code or a customer after its name."""
    if not (aliases := getattr(problem, "site_aliases", None)):
        return ()
    # A customer's own id, such as "Store", names no town.
    sites = [site for site in sites if aliases.get(site) != site or re.search(r" [A-Z]{2}$", site)]
    ids = [site for site in problem.site_ids if site not in sites]
    ends = {
        site: site.removeprefix(f"{town} ") for town in sites for site in ids if site.startswith(f"{town} ")
    }
    return tuple(site for site, end in ends.items() if end in aliases or re.match(r"\w*\d|centre$", end))


def question(problem: Any, sites: str | Iterable[object], open: bool, keep_others: bool = False) -> Question:
    """With the problem's own ids for `sites`. Refuses what cannot be forced, before anything is solved."""
    names = [sites] if isinstance(sites, str) or not isinstance(sites, Iterable) else list(sites)
    if not names:
        raise InputError("name a site")
    own = tuple(dict.fromkeys(_site_id(problem, str(name)) for name in names))
    asked = Question(own, open, keep_others, _same_town(problem, own))
    _forced_problem(problem, asked, None)
    return asked


def _forced_problem(problem: Any, asked: Question, design: Any) -> Any:
    ids = _ids(problem)
    marked, opened, closed = asked.marked(ids), problem.forced_open, problem.forced_closed
    if asked.keep_others and design is not None:
        # A source of two echelons is no choice, and cannot be closed.
        choices = np.arange(len(ids)) >= getattr(problem, "n_sources", 0)
        by_period = np.atleast_2d(design.open)
        opened, closed = by_period.all(axis=0) & choices, ~by_period.any(axis=0) & choices
    return problem.changed(
        forced_open=np.where(marked, asked.open, opened),
        forced_closed=np.where(marked, not asked.open, closed),
    )


def _conditions(problem: Any, asked: Question) -> Conditions:
    """Of the forced problem. The sites asked about come first, and those only kept are not listed."""
    own: Conditions = problem.conditions()
    marked = asked.sites if asked.open else asked.sites + asked.same_town
    opened, closed = (tuple(site for site in side if site not in marked) for side in (own.opened, own.closed))
    return replace(
        own,
        opened=marked * asked.open + opened,
        closed=marked * (not asked.open) + closed,
        limits=("no other site opened or closed",) * asked.keep_others + own.limits,
    )


def _answer(problem: Any, base: Result, asked: Question, run: Callable[[Any, Any], Result]) -> Answer:
    marked = asked.marked(_ids(problem))
    overrules = bool((problem.forced_closed if asked.open else problem.forced_open)[marked].any())
    forced = _forced_problem(problem, asked, base.design)
    if base.design is None:
        return Answer(asked, base, base, overrules, forced)
    present = base.design.open | (np.arange(len(marked)) < getattr(problem, "n_sources", 0))
    if (present[..., marked] == asked.open).all():
        return Answer(asked, base, base, overrules, forced)
    return Answer(
        asked, base, replace(run(forced, None), conditions=_conditions(problem, asked)), overrules, forced
    )


def answers(
    problem: Any,
    questions: Sequence[Question],
    solver: Any = None,
    bands: Sequence[float] | None = None,
    **limits: Any,
) -> list[Answer]:
    """Answer each question on its own, against one solve of the problem. Ctrl-C ends with those so far."""
    start = limits.pop("start", None)

    def run(posed: Any, first: Any) -> Result:
        return solve_from(posed, solver, first, limits, bands)

    base, found = run(problem, start), list[Answer]()
    for asked in questions:
        try:
            found.append(_answer(problem, base, asked, run))
        except KeyboardInterrupt:
            if not found:
                raise
            break
        if "interrupted" in (base.status, found[-1].forced.status):
            break
    return found


def why_not(
    problem: Any, site: str | Iterable[str], solver: Any = None, *, keep_others: bool = False, **limits: Any
) -> Answer:
    """What it costs to open a site, or several together, with the rest of the network chosen anew.

    `solver` and `limits` are those of `solve`, for each of the two runs; `start=result` shortens the first.
    With `keep_others`, no other site opens or closes.

    >>> from netdesign import RiskPoolingProblem
    >>> problem = RiskPoolingProblem([5, 9], [[1, 2], [2, 2]], [1, 1], site_ids=["Reno", "Memphis"])
    >>> why_not(problem, "Memphis")
    <Answer: The best design found with Memphis costs 5 more (62.50%)>
    """
    return answers(problem, [question(problem, site, True, keep_others)], solver, **limits)[0]


def what_if_lost(
    problem: Any, site: str | Iterable[str], solver: Any = None, *, keep_others: bool = False, **limits: Any
) -> Answer:
    """What it costs to do without a site, or without several. The arguments are those of `why_not`."""
    return answers(problem, [question(problem, site, False, keep_others)], solver, **limits)[0]
