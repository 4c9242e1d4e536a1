"""What a sweep over the weight on risk says: the price of protection, and the sites that it buys."""

from netdesign.models.protocols import Table
from netdesign.models.result import Result
from netdesign.models.wording import in_unit, listed, rounded, tail_text
from netdesign.report.markup import Markup, paragraph, table, text
from netdesign.studies.differences import differences
from netdesign.studies.sweeps import Sweep

TITLE = "What does protection against the bad years cost?"


def _by_weight(swept: Sweep) -> list[tuple[int, Result]]:
    """The results that have a design, with their positions, the least protected first."""
    found = [(k, result) for k, result in enumerate(swept.results) if result.risk]
    return sorted(found, key=lambda pair: pair[1].risk["weight"])


def _change(before: Result, after: Result, name: str) -> str:
    change, base = after.risk[name] - before.risk[name], before.risk[name]
    share = f" ({abs(change) / base:.1%})" if base else ""
    return f"{rounded(abs(change), before.annotations.currency)}{share} {'more' if change > 0 else 'less'}"


def lead(swept: Sweep) -> str:
    """The most protected design against the least, in a sentence."""
    (_, first), *_, (_, last) = _by_weight(swept)
    tail, (added, dropped) = tail_text(first.risk["level"]), differences(first, last, named=True)
    if all(rounded(first.risk[name]) == rounded(last.risk[name]) for name in ("mean_cost", "cvar")):
        return paragraph(
            f"Protection buys nothing here: one design is best on average and in {tail}.", "lead"
        )
    moves = (f"{verb} {listed(names)}" for verb, names in (("adds", added), ("drops", dropped)) if names)
    said = (
        f"The most protected design costs {_change(first, last, 'mean_cost')} on average than the least "
        f"protected, and {_change(first, last, 'cvar')} in {tail}. "
        f"It {'; it '.join(moves) or 'has the same sites'}."
    )
    return paragraph(said, "lead")


def purchases(swept: Sweep) -> str:
    """A row for each design: how its sites and its costs differ from the least protected one's."""
    designs = _by_weight(swept)
    (start, first), currency = designs[0], designs[0][1].annotations.currency
    changes = [differences(first, result, named=True) for _, result in designs[1:]]

    def against_first(name: str, sign: int) -> list[float]:
        return [sign * (result.risk[name] - first.risk[name]) + 0.0 for _, result in designs[1:]]

    columns: Table = {
        Markup(text(swept.name)): [str(swept.values[k]) for k, _ in designs[1:]],
        "adds": ["; ".join(added) or None for added, _ in changes],
        "drops": ["; ".join(dropped) or None for _, dropped in changes],
        in_unit("extra on average", currency): against_first("mean_cost", 1),
        in_unit(f"saved in {tail_text(first.risk['level'])}", currency): against_first("cvar", -1),
    }
    said = paragraph(f"Each against the design for {swept.labels()[start]}.", "quiet")
    return table(columns, rough=True, rows=[f'data-go="{k}"' for k, _ in designs[1:]], kind="overview") + said
