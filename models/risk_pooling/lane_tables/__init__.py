"""Three ways to hold a number for each lane: all of them, only those that exist, or just the places."""

from netdesign.models.risk_pooling.lane_tables.points import PlaneDistances, PointTable, on_globe
from netdesign.models.risk_pooling.lane_tables.sparse import SparseLike, SparseTable, as_table
from netdesign.models.risk_pooling.lane_tables.table import ALL, DenseTable, LaneTable, Selection

__all__ = [
    "ALL",
    "DenseTable",
    "LaneTable",
    "PlaneDistances",
    "PointTable",
    "Selection",
    "SparseLike",
    "SparseTable",
    "as_table",
    "on_globe",
]
