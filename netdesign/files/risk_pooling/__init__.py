"""Risk-pooling problems as folders. docs/files.md gives the format."""

from netdesign.files.risk_pooling.reader import read
from netdesign.files.risk_pooling.writer import write

__all__ = ["read", "write"]
