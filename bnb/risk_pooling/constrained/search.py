"""The whole search: the root, and then rounds in which workers share out the tree and improve the design.

The number of workers, and what each does in a round, depend on counts of work alone. So a run repeats on any
number of threads.
"""

from typing import Any

from netdesign.bnb.risk_pooling.constrained.improvement import Improvement
from netdesign.bnb.risk_pooling.constrained.worker import Worker
from netdesign.bnb.tree import Tree
from netdesign.colgen.risk_pooling.constrained.root import ascend_root
from netdesign.engines.backend import Backend
from netdesign.engines.run import Run
from netdesign.models.risk_pooling import RiskPoolingProblem
from netdesign.operations.risk_pooling.limits import ConstrainedNetwork

WORKERS = 4
T = dict(patience=0.01, memory=6, first=5e6, most=1e8, least=0.25, decay=1.0)


def search(settings: Any, problem: RiskPoolingProblem, run: Run) -> None:
    backend, network = Backend(settings.backend, run), ConstrainedNetwork(problem)
    workers = [Worker(network, settings, run, backend.program, k) for k in range(WORKERS)]
    first, tree = workers[0], Tree(run)
    root = first.relaxation.first_node()

    if settings.dual_warm_start:
        ascend_root(root, first.relaxation, first.rounding)
    opened = first.relaxation.opened
    # An engine serves one thread.
    coupled = network.limits.split and (network.covering or network.limits.capacity.shape[1] > 1)
    serial = run.threads == 1 or coupled or not (settings.dual_warm_start and settings.early_branching)
    tree.settle(root, first.divide(root))
    improvements = [Improvement(worker, root, opened) for worker in workers]
    work, spent, found_at, credit = T["first"], first.work, first.work, 0.0
    while tree.waiting_count and not run.proven and not run.stopped:
        credit += WORKERS * max(0.5 * (found_at / spent) ** T["decay"], T["least"])
        improving = int(credit)
        credit -= improving
        proving = min(WORKERS - improving, tree.waiting_count)
        runs = [run.aside(problem) for _ in workers]
        for each in runs:
            each.follow(run)
        nodes = tree.take(100 * proving)
        trees = [Tree(runs[k], nodes[k::proving]) for k in range(proving)]

        def task(k: int) -> None:
            if k < proving:
                workers[k].explore(trees[k], work)
            else:
                improvements[k].improve(runs[k], work)

        list(
            (map if serial else run.workers.map)(
                task, [*range(WORKERS - improving, WORKERS), *range(proving)]
            )
        )
        before = run.objective
        for each in runs:
            run.follow(each)
            run.stats.update(each.stats)
        run.stats["lns_size"] = improvements[-1]._size
        tree.merge(trees)
        known = workers[0].branching.pseudocosts.known + sum(w.branching.pseudocosts.new for w in workers)
        for w in workers:
            w.branching.pseudocosts.known, w.branching.pseudocosts.new[:] = known, 0
        spent += work * WORKERS
        found_at = spent if run.objective < before else found_at
        work = min(max(work, spent / 40), T["most"])
        run.report("branch", f"node {run.stats['nodes']}, {tree.waiting_count} open")
    run.stats["work"] = sum(w.work for w in workers) / 1e9
