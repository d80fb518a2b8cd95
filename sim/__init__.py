"""The fleet simulation: an independent witness that knows the problem and none of its solution.

The names below are the public API; `experiments.simulate` runs them. Submodules may change between releases.
"""

from sim.fleet import Depot, Fleet, Position, Spares
from sim.policies import Age, Ages, Block, Condition, Depth, Inspect, Opportunistic, Part, Policy, Repair, RunToFailure
from sim.services import Service, Services

__all__ = [
    "Age",
    "Ages",
    "Block",
    "Condition",
    "Depot",
    "Depth",
    "Fleet",
    "Inspect",
    "Opportunistic",
    "Part",
    "Policy",
    "Position",
    "Repair",
    "RunToFailure",
    "Service",
    "Services",
    "Spares",
]
