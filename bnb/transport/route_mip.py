"""M1 as one binary program, the paper's (14)-(16), for a general solver."""

from itertools import accumulate

import numpy as np
from scipy import sparse

from netdesign.bnb.transport.decomposition import money_unit
from netdesign.colgen.transport.benders_master import location_rows
from netdesign.engines.backend import Backend, solve_watched
from netdesign.engines.program import Sense, Solution, Sparse
from netdesign.engines.run import Run
from netdesign.heuristics.transport.solver import offer
from netdesign.models.arrays import Floats, require_memory
from netdesign.models.errors import TooLargeError
from netdesign.operations.transport.route_lists import route_lists
from netdesign.operations.transport.sample import Sample

BYTES_PER_ROUTE = 2500
"""What HiGHS holds for each route variable while it searches."""

SMALL = 50_000


def is_small(sample: Sample) -> bool:
    """Whether the program has at most `SMALL` route variables, and a tenth as many rows for them."""
    if sample.problem.allowed.sum(axis=0)[sample.remainders.point].sum() > SMALL / 10:
        return False
    counts = (len(found.point) + len(found.size) for found in route_lists(sample, sample.admitted))
    try:
        return all(total <= SMALL for total in accumulate(counts))
    except TooLargeError:
        return False


def _routing(sample: Sample, columns: int) -> tuple[sparse.csc_array, sparse.csc_array, Floats]:
    """The rows (15): their entries for the first `columns` and for the routes, and the routes' charges."""
    allowed, blocks, charges, links = sample.problem.allowed, [], [], []
    link, routes = len(allowed) - 1 + allowed.cumsum().reshape(allowed.shape), 0
    for found in route_lists(sample, sample.admitted):
        n, routes = len(found.point), routes + len(found.point) + len(found.size)
        require_memory(BYTES_PER_ROUTE * routes, f"a MIP of over {routes:,} routes", "use the decomposition")
        starts, members = np.cumsum([0, *[1] * n, *found.size]), np.append(np.arange(n), found.members)
        blocks.append(
            block := sparse.csc_array((np.ones(len(members)), members, starts), (n, len(starts) - 1))
        )
        charges.append(found.direct @ block - np.append(np.zeros(n), found.saving))
        links.append(link[found.depot, found.point])
    linked = np.concatenate(links)
    served = sparse.csc_array(
        (-np.ones(len(linked)), (np.arange(len(linked)), linked)), (len(linked), columns)
    )
    return served, sparse.block_diag(blocks, "csc"), sample.weight * np.concatenate(charges)


def route_program(sample: Sample) -> tuple[Floats, list[Sense], Floats, sparse.csc_array]:
    """The losses, senses, right-hand sides and entries. The columns are the depots, links and routes."""
    problem = sample.problem
    location, senses, rhs = location_rows(problem.allowed)
    served, routes, charges = _routing(sample, location.shape[1])
    matrix = sparse.block_array([[location, None], [served, routes]], format="csc")
    senses.extend("=" for _ in range(served.shape[0]))
    # The loss is kept whole, with no offset, so that the engine's relative gap is the run's.
    links = (sample.lone_loss - sample.lone_charges[1])[problem.allowed]
    loss = np.concatenate([problem.fixed_cost, links, charges])
    return loss, senses, np.append(rhs, np.zeros(served.shape[0])), matrix


def solve_as_one(sample: Sample, backend: Backend, run: Run) -> None:
    problem, unit, started = sample.problem, money_unit(run), run.elapsed
    loss, senses, rhs, matrix = route_program(sample)
    run.stats["variables"], run.stats["constraints"] = matrix.shape[::-1]
    costs, program = loss / unit, backend.program()
    program.add_rows(senses, rhs)
    program.add_columns(costs, 0 * costs, np.ones(len(costs)), Sparse.of(matrix))
    # Loading, presolving and freeing cannot be interrupted, and take about as long as building did.
    run.reserved += run.elapsed - started

    def take(found: Solution) -> None:
        if found.x is not None:
            share = np.zeros(problem.shape)
            share[problem.allowed] = found.x[len(share) :][: problem.allowed.sum()]
            offer(run, share.argmax(axis=0))
        run.prove(unit * found.bound)
        run.report("engine")

    solve_watched(program, np.arange(len(costs)), run, take)
