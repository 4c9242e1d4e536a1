"""The papers that the solvers come from."""

MODELS = {
    "risk-pooling": 'Shu and Sun, "Designing the Distribution Network for an Integrated Supply Chain"',
    "supply-network": (
        'Geoffrion and Graves, "Multicommodity Distribution System Design by Benders Decomposition"'
    ),
    "lanes": (
        "Hendriks, Armbruster, Laumanns, Lefeber and Udding, "
        '"Design of Robust Distribution Networks Run by Third Party Logistics Service Providers"'
    ),
    "location-transport": (
        "Klibi, Martel and Guitouni, "
        '"The Impact of Operations Anticipations on the Quality of Supply Chain Network Design Models"'
    ),
    "two-echelon": (
        "Bolkart, "
        '"Heuristic for multi-echelon facility location problems with non-linear inventory considerations"'
    ),
}
"""By family. Each of its solvers cites this one."""

_BRANCH_AND_PRICE = (
    "Barnhart, Johnson, Nemhauser, Savelsbergh and Vance, "
    '"Branch-and-Price: Column Generation for Solving Huge Integer Programs"'
)

METHODS = {
    ("risk-pooling", "branch-and-price"): _BRANCH_AND_PRICE,
    ("two-echelon", "centre-search"): (
        'Barahona and Anbil, "The Volume Algorithm: Producing Primal Solutions with a Subgradient Method"'
    ),
    ("covering", "covering-search"): _BRANCH_AND_PRICE,
    (None, "saa"): (
        "Kleywegt, Shapiro and Homem-de-Mello, "
        '"The Sample Average Approximation Method for Stochastic Discrete Optimization"'
    ),
}
"""By family and solver, where the method is not that of the family's paper. None is for several families."""


def papers_of(model: str | None, solver: str) -> list[str]:
    """That of the model, and then that of the method."""
    return [paper for paper in (MODELS.get(model or ""), METHODS.get((model, solver))) if paper]
