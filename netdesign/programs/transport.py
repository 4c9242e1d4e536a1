"""M1 on one sample of demand, with names and in the user's units."""

from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from netdesign.bnb.transport.route_mip import route_program
from netdesign.engines.export import NamedProgram, label
from netdesign.heuristics.transport.solver import SCENARIOS, Sampled
from netdesign.models.arrays import check_whole
from netdesign.models.errors import InputError
from netdesign.models.transport import LocationTransportProblem
from netdesign.operations.transport.sample import Sample


def compact_program(
    problem: LocationTransportProblem,
    scenarios: int | None = None,
    seed: int = 0,
    demand: ArrayLike | None = None,
) -> NamedProgram:
    """The sample is the one that `RouteModel` draws with the same arguments."""
    check_whole("scenarios", SCENARIOS if scenarios is None else scenarios, 1)
    check_whole("seed", seed, 0)
    if demand is not None and scenarios is not None:
        raise InputError("give demand or scenarios, not both")
    with ThreadPoolExecutor(1) as workers:
        given = problem.sample(scenarios or SCENARIOS, seed) if demand is None else demand
        sample = Sample.of(problem, given, workers)
        loss, senses, rhs, matrix = route_program(sample)
    depots, points = problem.depot_ids, problem.point_ids
    links = [(depots[depot], points[point]) for depot, point in np.argwhere(problem.allowed).tolist()]
    located, first_route = len(points) + len(links), len(depots) + len(links)
    visits = [links[k] for k in matrix[located:, len(depots) : first_route].tocsr().indices.tolist()]
    routes = matrix[located:, first_route:]
    stops = ([visits[k] for k in routes.indices[start:end]] for start, end in pairwise(routes.indptr))
    return NamedProgram(
        title=Sampled(sample).describe(),
        columns=[
            *(label("open", depot) for depot in depots),
            *(label("assign", *link) for link in links),
            *(label("route", own[0][0], *(point for _, point in own)) for own in stops),
        ],
        rows=[
            *(label("demand", point) for point in points),
            *(label("link", *link) for link in links),
            *(label("visit", *link) for link in visits),
        ],
        cost=-loss,
        maximise=True,
        lower=np.zeros(len(loss)),
        upper=np.ones(len(loss)),
        whole=np.ones(len(loss), np.bool_),
        senses=senses,
        rhs=rhs,
        matrix=matrix,
    )
