"""Inputs and helpers that several test files share."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.integrate import quad

from analytic import Lifetime, Objective, Weibull
from sim.estimates import Tally
from sim.planning import plan
from sim.policy_text import parse_policy
from sim.replication import replicate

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


PUMP = {
    "name": "Pump seal",
    "unit": "hours",
    "lifetime": {"distribution": "weibull", "shape": 3, "scale": 5000},
    "objectives": {"cost": {"unit": "EUR", "replacement": 400, "failure": 2500}},
}
"""An assumed part that is no tire, with one objective and no fleet."""


def weibull_rate(shape, scale, age, replacement, failure, use=0.0, slope=0.0):
    """The exact long-run rate by plain quadrature, sharing no code with the product."""

    def survival(x):
        return np.exp(-((x / scale) ** shape))

    end = min(age, scale * 50 ** (1 / shape))
    life = quad(survival, 0, end, epsabs=0, epsrel=1e-12)[0]
    drift = quad(lambda x: x * survival(x), 0, end, epsabs=0, epsrel=1e-12)[0]
    return use + (replacement + failure * (1 - survival(end)) + slope * drift) / life


def lives_of(history):
    """Each part as (lower, upper, entry), without survivors that were watched for no time at all."""
    lives = history.lives
    rows = np.column_stack([lives.lower, lives.upper, lives.entry]).round(6)
    seen = lives.failed | (lives.lower > lives.entry)
    return sorted(map(tuple, np.repeat(rows[seen], lives.count[seen].astype(int), axis=0).tolist()))


def every_reading(source, depth=4, **options):
    """Every history with no open question that a user can reach by answering, the first readings first."""
    from experiments import read

    history = read(source, **options).history
    if not history.questions:
        yield history
        return
    assert depth, f"the questions never end: {history.questions[0].text}"
    for answer in history.questions[0].readings:
        yield from every_reading(source, depth - 1, **options | answer.options)


def record(failed, unfailed=(), status="unfailed"):
    return pd.DataFrame({"age": [*failed, *unfailed], "status": ["failed"] * len(failed) + [status] * len(unfailed)})


def bus_rates(age):
    prices = ((31.01, 30.77, 0.0196, 8.743e-9), (11450, 0, 91.496, 6.25e-5))
    return np.array([weibull_rate(13.3585, 21416.3, age, *each) for each in prices])
