"""Reading an exported file with HiGHS alone."""

import math

import highspy


def read(path):
    highs = highspy.Highs()
    for name, value in {"output_flag": False, "mip_rel_gap": 0.0, "threads": 1}.items():
        highs.setOptionValue(name, value)
    assert highs.readModel(str(path)) != highspy.HighsStatus.kError
    return highs


def optimum(path):
    """inf if it is infeasible."""
    (highs := read(path)).run()
    status = highs.modelStatusToString(highs.getModelStatus())
    assert status in ("Optimal", "Infeasible"), status
    return highs.getObjectiveValue() if status == "Optimal" else math.inf


def solution(path):
    (highs := read(path)).run()
    return dict(zip(highs.getLp().col_names_, highs.getSolution().col_value, strict=True))
