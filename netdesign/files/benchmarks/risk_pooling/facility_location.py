"""Reading the files of the standard facility location sets, and telling their layouts apart."""

from collections.abc import Callable, Iterable
from itertools import chain
from typing import Any

from netdesign.files.benchmarks.risk_pooling import cost_layouts, cvar, point_layouts
from netdesign.files.benchmarks.risk_pooling.instance import OPTIONS, Instance, build
from netdesign.files.benchmarks.tokens import Tokens, number
from netdesign.models.errors import InputError, unknown
from netdesign.models.risk_pooling import RiskPoolingProblem

LAYOUTS: dict[str, Callable[[Tokens], Instance]] = {
    "orlib": cost_layouts.orlib,
    "orlib-cvar": cvar.orlib_cvar,
    "ufllib": cost_layouts.ufllib,
    "holmberg": cost_layouts.holmberg,
    "diaz-fernandez": cost_layouts.diaz_fernandez,
    "tbed1": cost_layouts.tbed1,
    "pmed": point_layouts.pmed,
    "tsplib": point_layouts.tsplib,
    "pmedcap": point_layouts.pmedcap,
    "sjc": point_layouts.sjc,
    "mclp": point_layouts.mclp,
}


def _fitting(tokens: Tokens) -> dict[str, bool]:
    """The layouts that need just as many numbers as there are, and whether the lines break as theirs do."""
    a, b = map(int, tokens.words[:2])
    points = int(tokens.words[2]) if tokens.is_count(2) else 0
    # The first two layouts begin with the number of sites, and the next two with that of customers.
    pairs, costs = 2 + 2 * a, 2 + a * b
    shapes: dict[str, tuple[int, Iterable[int]]] = {
        "orlib": (end := pairs + b + a * b, range(pairs, end, a + 1)),
        "holmberg": (end, chain(range(2, pairs, 2), range(pairs, end, b))),
        "diaz-fernandez": (
            end := costs + a + 2 * b,
            chain(range(2, costs, b), (costs, end - 2 * b, end - b)),
        ),
        "tbed1": (end, (2, 2 + a, 2 + a + b, 2 + a + 2 * b)),
        "pmed": (end := 3 + 3 * b, range(3, end, 3)),
        "pmedcap": (end := 5 + 4 * points, chain([2], range(5, end, 4))),
        "sjc": (end := 2 + 4 * a, range(2, end, 4)),
    }
    return {name: tokens.begin_lines(breaks) for name, (end, breaks) in shapes.items() if tokens.ends_at(end)}


def _detected(tokens: Tokens) -> str:
    if "DIMENSION" in (header := point_layouts.keywords(tokens)):
        return "mclp" if header.get("TYPE") == "MCLP" else "tsplib"
    if not (tokens.is_count(0) and tokens.is_count(1)):
        raise InputError(
            f"{tokens.path} is not a problem folder or workbook, nor an OR-Library or other benchmark file, "
            "which begins with its sizes. Single tables go with --customers and --sites"
        )
    if tokens.titled:
        return "ufllib"
    fitting = _fitting(tokens)
    if "pmed" in fitting and tokens.begin_lines([3]) and not tokens.begin_lines([2]):
        return "pmed"
    if not fitting and point_layouts.holds_instances(tokens):
        return "pmedcap"
    lined = [name for name, breaks in fitting.items() if breaks]
    if "orlib" in fitting and _is_orlib(tokens, lined):
        return "orlib"
    if len(lined) == 1:
        return lined[0]
    if not fitting:
        return ""
    choices = " or ".join(f"layout={name}" for name in lined or fitting)
    raise InputError(
        f"{tokens.path}: neither its numbers nor its lines settle which set it is of; say {choices}, "
        f"as in --set layout={(lined or list(fitting))[0]}"
    )


def _is_orlib(tokens: Tokens, lined: list[str]) -> bool:
    """OR-Library's layout stands unless the lines speak for another. Any doubt is noted."""
    m, n = map(int, tokens.words[:2])
    capacities = tokens.words[2 : (first := 2 + 2 * m) : 2]
    worded = any(word.lower() == "capacity" for word in capacities)
    if lined and "orlib" not in lined and not worded and any(number(word) != 0 for word in capacities):
        return False
    doubt = "its lines break elsewhere" if "orlib" not in lined else "its lines suit Holmberg's order too"
    demand_alone = tokens.begin_lines([first + 1]) and not tokens.begin_lines([first + 2])
    if "orlib" not in lined or ("holmberg" in lined and not (worded or demand_alone or n == 1)):
        tokens.notes.append(
            f"{tokens.path} was read in OR-Library's order, a customer's demand and then its costs, "
            f"but {doubt}; if it is of another set, the result means nothing: name the set with layout="
        )
    return True


def _as_orlib(tokens: Tokens) -> Instance:
    """No layout has this many numbers. The complaint is that of the commonest."""
    try:
        return cost_layouts.orlib(tokens)
    except InputError as error:
        raise InputError(f"{error}; if it is not OR-Library's, name its set with layout=") from None


def fits(tokens: Tokens) -> bool:
    """Any file may be one of these, if only a damaged one."""
    return True


def read(tokens: Tokens, given: str | None, options: dict[str, Any]) -> RiskPoolingProblem:
    """One scenario and no concave cost. `options` are the reader's own, and the problem's arguments."""
    path, drawn = tokens.path, None
    if given == "orlib-cvar":
        options = cvar.USUAL | ({} if "risk" in options else {"risk_level": cvar.LEVEL}) | options
        drawn = options.pop("draws"), options.pop("seed")
    for name in (name for name in options if name not in OPTIONS):
        raise InputError(
            f"cannot set {name}: {path} is no problem folder; {unknown('option', name, OPTIONS)}"
        )
    layout = given or _detected(tokens)
    if (chosen := options.pop("instance", None)) is None:
        instance = LAYOUTS.get(layout, _as_orlib)(tokens)
    elif layout == "pmedcap":
        instance = point_layouts.pmedcap(tokens, chosen)
    else:
        raise InputError(f"cannot set instance: {path} holds one problem, and only pmedcap files hold more")
    try:
        problem = build(path, instance, options, tokens.notes)
        problem = problem if drawn is None else cvar.with_draws(problem, *drawn)
    except InputError as error:
        raise type(error)(f"{path}: {error}") from None
    if given is None and layout not in ("orlib", "ufllib"):
        problem.defaults["layout"] = layout
    if instance.capacity is not None and "capacities" not in options and "capacities" in problem.features():
        problem.defaults["capacities"] = "single" if problem.single_sourcing else "split"
    return problem
