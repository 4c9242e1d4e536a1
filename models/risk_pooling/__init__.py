"""The risk-pooling family: Shu and Sun's two-stage location and inventory model."""

from netdesign.models.risk_pooling.design import RiskPoolingDesign
from netdesign.models.risk_pooling.problem import RiskPoolingProblem

__all__ = ["RiskPoolingDesign", "RiskPoolingProblem"]
