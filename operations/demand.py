"""Demand as kernels read it."""

from netdesign.engines.compiling.records import Record

NO_ROW = -1


class Demand(Record):
    """Of a customer or a pool in one scenario: the arguments of G and of H."""

    load: float
    variance: float
