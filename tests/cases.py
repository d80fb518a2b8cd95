"""Inputs and helpers that several test files share."""

from dataclasses import dataclass

import numpy as np

from analytic import Lifetime, Objective, Weibull
from sim.estimates import Tally
from sim.policies import parse_policy
from sim.replication import replicate
from sim.world import plan

TIRE = Weibull(13.3585, 21416.3)
COST = Objective(31.01, 30.77, 0.0196, 8.743e-9, unit="USD")
GWP = Objective(11450, 0, 91.496, 6.25e-5, unit="g CO2-eq")


@dataclass(frozen=True)
class Fixed(Lifetime):
    """Every part lasts exactly this long."""

    life: float

    def cumulative_hazard(self, age):
        return np.where(np.asarray(age) < self.life, 0.0, np.inf)

    def log_hazard(self, age):
        raise NotImplementedError

    def age_at(self, cumulative_hazard):
        return np.full(np.shape(cumulative_hazard), float(self.life))


def tally_of(world, policies, replications=20, engine="auto", seed=1):
    plans = [plan(world, parse_policy(policy), engine) for policy in policies]
    tally = Tally(world)
    for replication in range(replications):
        tally.add([replicate(each, seed, replication) for each in plans])
    return tally


def errors_off(estimate, truth):
    """How many standard errors an estimate lies from the truth."""
    return abs(estimate.estimate - truth) / estimate.standard_error
