"""Supply networks as folders and workbooks. docs/supply-network-files.md gives the forms."""

from netdesign.files.supply_network.reader import read
from netdesign.files.supply_network.writer import write

__all__ = ["read", "write"]
