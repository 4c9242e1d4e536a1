"""The lanes family: which links a logistics provider should run."""

from netdesign.models.lanes.design import FrontierPoint, LaneDesign
from netdesign.models.lanes.problem import BalanceWarning, LaneProblem

__all__ = ["BalanceWarning", "FrontierPoint", "LaneDesign", "LaneProblem"]
