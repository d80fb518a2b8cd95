"""Section 4.4: the special cases and the elasticities."""

import math
from dataclasses import replace

from analytic.lifetimes import Weibull
from analytic.objective import Objective
from analytic.optimum import optimal_age
from analytic.sensitivity import elasticities
from experiments.advice.case import Case
from experiments.report.formatting import age_text
from experiments.running.comparison import Comparison
from experiments.studies.paper.case_study import COST, GWP, SCENARIO, TIRE, published_age
from experiments.studies.paper.claim import Claim, compared
from sim.estimates import Estimate
from sim.policies import Age, RunToFailure
from sim.world import World

_REPLICATIONS = 100


def _saving(lifetime: Weibull, objective: Objective, age: float, seed: int) -> Estimate:
    world = World(lifetime, {"it": objective}, Case(SCENARIO).world().fleet)
    return Comparison(world, [RunToFailure(), Age(age)], seed).run_to(_REPLICATIONS).difference(0, 1, "it")


def special_cases(seed: int) -> list[Claim]:
    """The simulated figure is the saving per km at the computed age, or at the mean life if there is none."""

    def runs_to_failure(quantity: str, lifetime: Weibull, objective: Objective, cause: str = "") -> Claim:
        age = optimal_age(lifetime, objective).age
        saving = _saving(lifetime, objective, age or lifetime.mean, seed)
        return Claim(quantity, "at failure", age_text(age, "km"), age is None, cause if age else "", saving)

    level_cost, level_gwp = replace(COST, use_slope=0.0), replace(GWP, use_slope=0.0)
    constant_hazard, later = Weibull(1, TIRE.mean), published_age(level_cost)
    at_the_limit = replace(GWP, replacement=GWP.use_slope * TIRE.mean**2 / 2)
    limit_age = published_age(at_the_limit)
    return [
        runs_to_failure("Shape 0.8, level cost of use", Weibull(0.8, TIRE.scale), level_cost),
        runs_to_failure("Shape 1, level cost of use", constant_hazard, level_cost),
        runs_to_failure("Shape 1, rising GWP of use", constant_hazard, GWP, "The rule holds only when use is level"),
        Claim(
            "Level cost of use (eq. 27)",
            "a later optimum",
            age_text(later, "km"),
            later > published_age(COST),
            simulated=_saving(TIRE, level_cost, later, seed),
        ),
        runs_to_failure("Level GWP of use", TIRE, level_gwp),
        Claim("2 d_r / a_d = mean², published model", "at failure", age_text(limit_age, "km"), limit_age == math.inf),
        runs_to_failure(
            "2 d_r / a_d = mean², exact model", TIRE, at_the_limit, "The rule holds for the published model only"
        ),
    ]


def rate_elasticities() -> list[Claim]:
    printed = (
        (
            COST,
            {
                "replacement": ("c_r", "0.09"),
                "failure": ("c_f", "0.01"),
                "use_slope": ("a_c", "0.004"),
                "use": ("b_c", "0.91"),
            },
        ),
        (GWP, {"replacement": ("d_r", "0.01"), "use_slope": ("a_d", "0.01"), "use": ("b_d", "0.99")}),
    )
    cause = "Not known; the elasticities of a rate to its prices must add up to 1, and the printed ones exceed it"
    claims = []
    for objective, figures in printed:
        found = {elasticity.input: elasticity.rate for elasticity in elasticities(TIRE, objective, "published")}
        claims += [
            compared(f"% of the rate for 1% of {symbol}", figure, found[key], cause)
            for key, (symbol, figure) in figures.items()
        ]
    return claims
