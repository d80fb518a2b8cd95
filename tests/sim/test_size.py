"""Work grows in step with the positions of a vehicle, or is refused."""

import pytest

from analytic import InputError, Objective, Weibull
from sim import Depot, Fleet
from sim.simpy_engine import _Vehicle
from sim.world import World
from tests.cases import tally_of


class Counted(float):
    """An odometer reading that counts how often it is compared."""

    comparisons = 0

    def __lt__(self, other):
        Counted.comparisons += 1
        return float(self) < other


@pytest.mark.parametrize("depot", [None, Depot(1, 1e-6, 1e-6)])
def test_no_stop_looks_at_every_position(depot, monkeypatch):
    def fitter(vehicle):
        fit = real(vehicle)

        def counted(slot, odometer):
            end = Counted(fit(slot, odometer))
            slot.fitted = Counted(slot.fitted)
            return end

        return counted

    def comparisons(positions):
        Counted.comparisons = 0
        tally_of(
            World(Weibull(3, 100), {"x": Objective(1, 4)}, Fleet(1, 1, days=200, positions=positions), depot),
            ["failure"],
            1,
            "simpy",
        )
        return Counted.comparisons

    real = _Vehicle._fitter
    monkeypatch.setattr(_Vehicle, "_fitter", fitter)
    assert 5 < comparisons(500) / comparisons(50) < 25  # 100 if it were quadratic


def test_a_policy_that_must_look_at_every_position_has_a_limit():
    world = World(Weibull(3, 100), {"x": Objective(1, 4)}, Fleet(1, 1, days=200, positions=1001))
    with pytest.raises(InputError, match=r"limit on SimPy is 1,000.*--engine array"):
        tally_of(world, ["opportunistic:90,80"], 1, "simpy")
    assert tally_of(world, ["opportunistic:90,80"], 1, "array").replications == 1
