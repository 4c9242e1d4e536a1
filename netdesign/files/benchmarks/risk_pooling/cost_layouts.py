"""The layouts that list every site's cost for every customer. There are m sites and n customers."""

import numpy as np

from netdesign.files.benchmarks.risk_pooling.instance import Instance
from netdesign.files.benchmarks.tokens import Tokens, number
from netdesign.models.arrays import Floats


def _sizes(tokens: Tokens, sites_first: bool = True) -> tuple[int, int, str]:
    m = tokens.count(1 - sites_first, "the number of facilities")
    n = tokens.count(int(sites_first), "the number of customers")
    return m, n, f"{m} facilities and {n} customers"


def _sections(tokens: Tokens, needs: str, *sizes: int) -> list[Floats]:
    return np.split(tokens.numbers(2, sum(sizes), needs), np.cumsum(sizes)[:-1])


def orlib(tokens: Tokens) -> Instance:
    """Capacities of 0 throughout mean none."""
    m, n, needs = _sizes(tokens)
    unstated = [word.lower() == "capacity" for word in tokens.words[2 : 2 + 2 * m : 2]]
    for j in np.flatnonzero(unstated).tolist():
        tokens.words[2 + 2 * j] = "0"
    sites, customers = _sections(tokens, needs, 2 * m, n * (m + 1))
    capacity, rows = np.where(unstated, np.nan, sites[::2]), customers.reshape(n, m + 1)
    stated = capacity if capacity.any() else None
    return Instance(rows[:, 1:].T, sites[1::2], rows[:, 0], stated, capacitated=False)


def ufllib(tokens: Tokens) -> Instance:
    m, n, needs = _sizes(tokens)
    rows = tokens.numbers(3, m * (n + 2), needs).reshape(m, n + 2)
    tokens.check_numbering(3, rows, "facility")
    p = int(tokens.words[2]) if tokens.is_count(2) else None
    if number(tokens.words[2]) != 0:
        fate = "was taken as the file's limit on" if p else "is no count, so it does not limit"
        tokens.notes.append(
            f"{tokens.path}: the third number, p = {tokens.words[2][:20]}, {fate} the number of open sites"
        )
    return Instance(rows[:, 2:], rows[:, 1], p=p)


def holmberg(tokens: Tokens) -> Instance:
    m, n, needs = _sizes(tokens)
    # Some files end in the rest of an older one's last block.
    if len(tokens.words) - n < (end := 2 + 2 * m + n + m * n) and tokens.begin_lines([end]):
        tokens.cut(end)
    sites, demand, costs = _sections(tokens, needs, 2 * m, n, m * n)
    return Instance(costs.reshape(m, n), sites[1::2], demand, sites[::2])


def diaz_fernandez(tokens: Tokens) -> Instance:
    m, n, needs = _sizes(tokens, sites_first=False)
    costs, demand, fixed_cost, capacity = _sections(tokens, needs, n * m, n, m, m)
    return Instance(costs.reshape(n, m).T, fixed_cost, demand, capacity)


def tbed1(tokens: Tokens) -> Instance:
    m, n, needs = _sizes(tokens, sites_first=False)
    demand, capacity, fixed_cost, costs = _sections(tokens, needs, n, m, m, m * n)
    return Instance(costs.reshape(m, n), fixed_cost, demand, capacity, per_unit=True)
