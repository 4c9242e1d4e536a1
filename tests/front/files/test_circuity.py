import pytest

from netdesign import read
from tests.sheets import TEMPLATES


@pytest.mark.parametrize(
    ("family", "arrays", "named"),
    [
        ("lanes", ["link_cost"], {"cost_per_truck": 0}),
        ("two-echelon", ["delivery_cost", "transfer_time"], {"freight_base": 0, "dispatch_time": 0}),
    ],
)
def test_circuity_lengthens_every_lane(family, arrays, named):
    plain, winding = (read(TEMPLATES / family, **named, **more) for more in ({}, {"circuity": 1.25}))
    for name in arrays:
        assert getattr(winding, name) == pytest.approx(1.25 * getattr(plain, name))
