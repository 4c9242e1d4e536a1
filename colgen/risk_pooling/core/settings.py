"""What the constrained algorithms read of a solver's settings."""

from typing import Protocol

from netdesign.pricing import Pricer


class PricingSettings(Protocol):
    """See `PricingSolver`."""

    @property
    def pricer(self) -> Pricer | str: ...
    @property
    def fix_closed(self) -> bool: ...
    @property
    def fix_open(self) -> bool: ...
    @property
    def rounding(self) -> bool: ...
    @property
    def local_search(self) -> bool: ...


class MasterSettings(PricingSettings, Protocol):
    """See `MasterSolver`."""

    @property
    def backend(self) -> str: ...
    @property
    def dual_warm_start(self) -> bool: ...
    @property
    def stabilisation(self) -> bool: ...
    @property
    def pool(self) -> bool: ...
    @property
    def integer_master(self) -> bool: ...
    @property
    def split_columns(self) -> bool: ...
