"""Box-step stabilisation: the master's duals stay near the best."""

from netdesign.colgen.master import Master
from netdesign.models.arrays import Floats

FIRST_WIDTH = 0.003
"""Half the box's first width, as a share of the mean dual."""

GROWTH = 2.0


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
