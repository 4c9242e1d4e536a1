"""Stabilisation: a box keeps the master's duals near the best, and smoothing prices between the two."""

from dataclasses import dataclass

from netdesign.colgen.master import Master
from netdesign.models.arrays import Floats, check_flag, check_nonnegative
from netdesign.models.errors import InputError

FIRST_WIDTH = 0.003
"""Half the box's first width, as a share of the mean dual."""

GROWTH = 2.0

ALPHA_STEP, LARGEST_ALPHA = 0.1, 0.99


class Box:
    """A trust region on a master's duals. `widths` gives each row's share of its size."""

    def __init__(self, master: Master, centre: Floats, widths: Floats) -> None:
        self._master, self._widths = master, FIRST_WIDTH * widths.ravel()
        self.move(centre)

    def move(self, centre: Floats) -> None:
        self._master.set_box(centre.ravel() - self._widths, centre.ravel() + self._widths)

    def widen(self, centre: Floats) -> None:
        """For when the best point in the box is known and lies on its edge."""
        self._widths = self._widths * GROWTH
        self.move(centre)


@dataclass(unsafe_hash=True)
class Smoothing:
    """Price at α · centre + (1 − α) · the master's duals.

    It is Wentges's rule, with the schedules for α of Pessoa, Sadykov, Uchoa and Vanderbeck, "Automation and
    Combination of Linear-Programming Based Stabilization Techniques in Column Generation".

    Attributes
    ----------
    alpha
        The centre's share, from 0 up to but not including 1. Each LP starts with it.
    automatic
        Lower α while the bound still rises towards the master's duals, and raise it otherwise.
    """

    alpha: float = 0.5
    automatic: bool = True

    def __post_init__(self) -> None:
        check_nonnegative("alpha", self.alpha)
        if self.alpha >= 1:
            raise InputError(f"alpha is {self.alpha!r}; it must be below 1")
        check_flag("automatic", self.automatic)

    def point(self, centre: Floats, duals: Floats, misprices: int) -> Floats:
        share = max(1 - (misprices + 1) * (1 - self.alpha), 0.0)
        return share * centre + (1 - share) * duals

    def update(self, centre: Floats, duals: Floats, subgradient: Floats) -> None:
        if self.automatic and subgradient @ (duals - centre) > 0:
            # At the master's own duals there would be no update, so some α remains.
            self.alpha = max(self.alpha - ALPHA_STEP, ALPHA_STEP / 10)
        elif self.automatic:
            self.alpha = min(self.alpha + ALPHA_STEP * (1 - self.alpha), LARGEST_ALPHA)
