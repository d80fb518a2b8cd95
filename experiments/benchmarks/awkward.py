"""Do simulated rates cover the truth, or say why not, in fleets that are hard to simulate?"""

import math
from collections.abc import Iterator
from typing import Any

from experiments.benchmarks.timing import Row
from experiments.inputs.scenario import load_scenario
from experiments.studies.simulate.study import simulate

_COST = {"objectives.cost.use": 0, "objectives.cost.use_slope": 0}
_PRICES = {"replacement": 100.0, "failure": 900.0}


def _part(lifetime: dict[str, Any], cost: dict[str, float], **fleet: float) -> dict[str, Any]:
    return {"lifetime": lifetime, "objectives": {"cost": cost}, "fleet": {"vehicles": 50, "daily_usage": 10} | fleet}


def _settings() -> Iterator[tuple[str, Any, str, float, int]]:
    """Each with its policy, its true rate, and a number of seeds."""
    mean = 1000 * math.gamma(4 / 3)
    for lives in (1.1, 5.6):
        wear = {"distribution": "weibull", "shape": 3, "scale": 1000}
        fleet = _part(wear, _PRICES, wear_spread=0.3, days=lives * mean / 10)
        yield f"wear_spread 0.3 over {lives} lives", fleet, "failure", 1000 / mean * (1 + 0.3**2), 200
    heavy = _part({"distribution": "lognormal", "mu": 5, "sigma": 1.5}, _PRICES | {"use_slope": 0.01}, days=1825)
    truth = (1000 + 0.01 / 2 * math.exp(2 * 5 + 2 * 1.5**2)) / math.exp(5 + 1.5**2 / 2)
    yield "lognormal sigma 1.5 with a use_slope", heavy, "failure", truth, 200
    for start in ("new", "staggered"):
        tires = load_scenario(values=_COST | {"objectives.cost.visit": 30, "fleet.start": start})
        # No formula gives this rate; it is that of a fleet that has run long enough to forget its start.
        yield f"opportunistic tires, starting {start}", tires, "opportunistic:17700,15000", 0.002352, 100


def awkward() -> Iterator[Row]:
    for name, scenario, policy, truth, seeds in _settings():
        covered = warned = rejected = 0
        for seed in range(seeds):
            result = simulate(scenario, policies=[policy], seed=seed, engine="auto", workers=1)
            rate = result.policies[0].rates["cost"]
            covers = rate.low <= truth <= rate.high
            covered += covers
            warned += not covers and any("too narrow" in note for note in result.notes)
            rejected += any(verdict.verdict == "rejected" for verdict in result.verdicts)
        found = f"of {seeds}, {covered} cover, {warned} more say why not; the formula is rejected in {rejected}"
        counted = covered if policy.startswith("opportunistic") else covered + warned
        yield Row(f"Simulated rates, {name}", found, "≥ 92% cover or say why not", counted >= 0.92 * seeds)
