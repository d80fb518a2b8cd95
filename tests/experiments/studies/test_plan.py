"""The parts that are due, and the spares to expect."""

import math

import numpy as np
import pytest

from experiments import plan, read_history
from tests.cases import record

PRICES = {"objectives": {"cost": {"replacement": 1, "failure": 4}}}


def test_the_plan_follows_the_conditional_failure_probability():
    history = read_history(record(100 * np.random.default_rng(1).weibull(3, 2000), [10, 65, 80], "running"))
    result = plan(PRICES, history, policy="age:70", period=20)
    shape, scale = result.case.lifetime.shape, result.case.lifetime.scale

    def chance(start, end):
        return 1 - math.exp((start / scale) ** shape - (end / scale) ** shape)

    assert result.parts["status"].tolist() == ["overdue", "due", "later"]
    assert result.parts["chance_of_failure"].tolist() == pytest.approx([0, chance(65, 70), chance(10, 30)])
    assert result.parts["chance_if_kept"].tolist() == pytest.approx([chance(80, 100), chance(65, 85), chance(10, 30)])
    expected = 2 + chance(10, 30) + chance(0, 20) + chance(0, 15)
    assert result.spares.estimate == pytest.approx(expected, abs=4 * math.sqrt((expected - 2) / 4000))


def test_spares_under_a_constant_hazard_are_poisson():
    history = record(np.full(4000, 80.0), np.full(1000, 20.0), "running")
    result = plan(
        PRICES | {"fit": {"distribution": "exponential", "resamples": 200}}, history, policy="failure", period=8.5
    )
    assert result.spares.estimate == pytest.approx(100, abs=1)  # 1,000 parts × 8.5 over a mean life of 85
    assert (result.spares.low, result.spares.high) == pytest.approx((81, 120), abs=2)
