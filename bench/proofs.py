"""Seeded problems with zeros, decimals and rescaled units, each checked against an independent method."""

import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from bench.harness import run_sections, table
from netdesign.models.cores import cores
from tests.proofs import families, risk, supply_network
from tests.proofs.risk_pooling import check as against_mip

STATUSES = ["optimal", "infeasible", "feasible", "time_limit"]


def _outcome(name, check, seed):
    try:
        found = check(seed)
        status, fault = found.result.status, found.fault()
    except Exception as error:
        status, fault = "error", repr(error)
    if fault or status == "time_limit":
        print(f"{name}, seed {seed}: {fault or status}", file=sys.stderr, flush=True)
    return "fault" if fault else status


def _count(title, checks, problems):
    def rows():
        with ProcessPoolExecutor(cores()) as pool:
            for name, check in checks.items():
                found = Counter(pool.map(partial(_outcome, name, check), range(problems), chunksize=100))
                yield (
                    name,
                    *(f"{count:,}" for count in (problems, *map(found.__getitem__, [*STATUSES, "fault"]))),
                )

    table(title, ["family", "problems", *STATUSES, "faults"], rows())


def mip():
    _count("Against a plain MIP", {"risk pooling": against_mip}, 100_000)


def supply_networks():
    for title, check, problems in (
        ("Supply networks against a plain MIP", supply_network.check, 10_000),
        ("Supply networks against risk pooling's enumeration", supply_network.as_risk_pooling, 3000),
    ):
        _count(title, {name: partial(check, solver=name) for name in supply_network.SOLVERS}, problems)


def under_risk():
    _count("Under a risk", {"risk pooling": risk.risk_pooling}, 3000)
    networks = {name: partial(risk.supply_networks, solver=name) for name in supply_network.SOLVERS}
    _count("Supply networks under a risk", networks, 1000)


def enumeration():
    checks = families.two_echelon, families.location_transport, families.lanes
    _count("Against enumeration", {check.__name__.replace("_", " "): check for check in checks}, 3000)


if __name__ == "__main__":
    run_sections(mip, supply_networks, under_risk, enumeration)
