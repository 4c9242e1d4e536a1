"""Lane problems as folders. docs/files.md gives the format."""

from netdesign.files.lanes.reader import read
from netdesign.files.lanes.writer import write

__all__ = ["read", "write"]
