"""A policy of one's own: steer tires, which are assumed to wear faster, come off earlier than the rest."""

from dataclasses import dataclass

import experiments
from sim import Part, Policy, Position


@dataclass(frozen=True)
class SteerFirst(Policy):
    steer_age: float
    other_age: float

    def due(self, part: Part) -> float:
        return part.fitted + (self.steer_age if part.position < 2 else self.other_age)


positions = [Position("steer", 2, life_factor=0.8), Position("drive", 4, life_factor=1.1)]
scenario = experiments.load_scenario(values={"fleet.positions": positions, "fleet.vehicles": 20})
result = experiments.simulate(scenario, policies=["age:17696", SteerFirst(14_200, 19_400)])

change = result.policies[1].differences["cost"]
print(f"Two ages instead of one change the cost by {change.estimate:.6f} ± {change.half_width:.6f} USD per km.")
