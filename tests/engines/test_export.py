import numpy as np
import pytest
from scipy import sparse

from netdesign import InputError
from netdesign.engines.export import NamedProgram, write_program
from tests import exported

INF = np.inf
NAMES = [
    "São Paulo",
    "Sao Paulo",
    "inflow",
    "7-up",
    "e1",
    "free",
    "",
    "北京",
    "上海",
    "a\nb: <= 3",
    "x" * 999,
]


def program(maximise):
    rng, n = np.random.default_rng(0), len(NAMES)
    matrix = rng.normal(size=(n, n)) * (rng.random((n, n)) < 0.5)
    matrix[3], matrix[:, 4] = 0, 0
    return NamedProgram(
        title="two\nlines ×",
        columns=NAMES,
        cost=np.where(np.arange(n) % 4, rng.normal(size=n), 0),
        lower=np.array([0, -INF, -INF, 2, -3, 0, 0, 1e-7, -5, 0, 0]),
        upper=np.array([INF, INF, -4, 2, 5, 1, INF, 1e12, -1, 0, INF]),
        whole=np.isin(np.arange(n), (4, 5, 6, 10)),
        rows=NAMES[::-1],
        senses=list("<=>" * n)[:n],
        rhs=rng.normal(size=n),
        matrix=sparse.csr_array(matrix),
        offset=-2.5,
        maximise=maximise,
    )


@pytest.mark.parametrize("maximise", [False, True])
@pytest.mark.parametrize("ending", ["mps", "lp"])
def test_highs_reads_back_every_number_whatever_the_names(tmp_path, ending, maximise):
    write_program(path := tmp_path / f"model.{ending}", given := program(maximise))
    lp, senses = exported.read(path).getLp(), np.array(given.senses)
    entries = lp.a_matrix_.value_, lp.a_matrix_.index_, lp.a_matrix_.start_
    assert sparse.csc_array(entries, given.matrix.shape).toarray() == pytest.approx(given.matrix.toarray())
    assert np.array([lp.col_cost_, lp.col_lower_, lp.col_upper_]) == pytest.approx(
        np.array([given.cost, given.lower, given.upper]), rel=1e-14
    )
    assert lp.row_lower_ == pytest.approx(np.where(senses == "<", -INF, given.rhs))
    assert lp.row_upper_ == pytest.approx(np.where(senses == ">", INF, given.rhs))
    assert [bool(kind.value) for kind in lp.integrality_] == given.whole.tolist()
    assert (lp.offset_, lp.sense_.value) == (-2.5, -1 if maximise else 1)
    assert len({*lp.col_names_, *lp.row_names_}) == 2 * len(NAMES)


def test_another_ending_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"'model.txt'; end it in .mps or .lp"):
        write_program(tmp_path / "model.txt", program(False))
