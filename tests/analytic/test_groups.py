"""Tests of difference, borrowed shapes, and regression."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

from analytic import Lives, Weibull
from analytic.fitting.borrowing import borrowed_shapes
from analytic.fitting.comparison import compare_groups
from analytic.fitting.covariates import regress


def ideal(shape, scale, count):
    return Weibull(shape, scale).quantile((np.arange(count) + 0.5) / count)


def compared(first, second, vehicles=None, **more):
    rows = {"a": np.arange(len(first)), "b": len(first) + np.arange(len(second))}
    return compare_groups(Lives.of(np.append(first, second), **more), rows, vehicles)


def test_on_unrelated_parts_the_test_is_the_log_rank_test():
    first, second = ideal(3, 1000, 200), ideal(3, 1080, 200)
    assert compared(first, second).p_value == pytest.approx(stats.logrank(first, second).pvalue / 0.8, rel=0.05)


def test_lives_that_differ_only_in_scatter_are_told_apart():
    first, second = ideal(2, 1000, 150), ideal(8, 1130, 150)
    assert stats.logrank(first, second).pvalue > 0.05 and compared(first, second).differ


def test_copies_of_a_life_on_one_vehicle_add_no_evidence():
    first, second = ideal(3, 1000, 30), ideal(3, 1100, 30)
    copied = np.repeat(first, 8), np.repeat(second, 8)
    assert compared(*copied).differ
    assert compared(*copied, np.arange(480) // 8).p_value == pytest.approx(compared(first, second).p_value, rel=0.1)


@pytest.mark.parametrize(("scale", "differ"), [(1000, False), (1400, True)])
def test_groups_that_are_inspected_on_different_schedules(scale, differ):
    steps = np.repeat([100, 400], 80)
    upper = steps * np.ceil(np.append(ideal(3, 1000, 80), ideal(3, scale, 80)) / steps)
    assert compared(*np.split(upper - steps, 2), upper=upper).differ is differ


@given(st.integers(0, 1000), st.floats(1e-3, 1e3))
def test_the_test_does_not_depend_on_the_unit_or_on_which_group_is_first(seed, factor):
    first, second = np.random.default_rng(seed).weibull(2, (2, 25)) * [[1], [1.3]]
    assert compared(second * factor, first * factor).p_value == pytest.approx(compared(first, second).p_value)


def test_a_small_group_borrows_more_from_others_that_agree():
    def borrowed(*shapes):
        others = {str(place): Lives.of(ideal(shape, 1000, 200)) for place, shape in enumerate(shapes)}
        found = borrowed_shapes(others | {"small": Lives.of([500, 600], [True, False])})
        assert list(found) == ["small"]
        return found["small"]

    agreeing, scattered = borrowed(4, 4, 4, 4, 4), borrowed(1, 2, 4, 8, 16)
    assert agreeing.shape == pytest.approx(4, rel=0.03)
    assert np.ptp(np.log(scattered.plausible)) > 2 * np.ptp(np.log(agreeing.plausible))


def test_a_group_whose_lives_contradict_the_others_keeps_away_from_their_shape():
    groups = {"many": Lives.of(ideal(6, 1000, 200)), "few": Lives.of(ideal(0.6, 1000, 9))}
    assert borrowed_shapes(groups)["few"].shape < 1.5


def test_on_complete_lognormal_lives_the_regression_is_least_squares():
    rng = np.random.default_rng(0)
    design = rng.normal([50, 0], [10, 1], (60, 2))
    logs = 7 + design @ [-0.02, 0.3] + 0.4 * rng.standard_normal(60)
    terms = np.column_stack([np.ones(60), design])
    expected, (squares,), *_ = np.linalg.lstsq(terms, logs)
    found = regress(Lives.of(np.exp(logs)), design, "lognormal")
    assert found.estimates == pytest.approx([*expected, np.log(squares / 60) / 2], rel=1e-5)
    assert found.covariance[:3, :3] == pytest.approx(squares / 60 * np.linalg.inv(terms.T @ terms), rel=1e-3)


def test_a_weibull_regression_with_censoring_and_late_entry_maximises_scipys_likelihood():
    rng = np.random.default_rng(1)
    load = rng.uniform(0, 1, 200)
    life, entry = np.exp(1 - load) * rng.weibull(2, 200), rng.uniform(0, 0.6, 200)
    load, life, entry = (each[life > entry] for each in (load, life, entry))
    age, failed = np.minimum(life, 2), life < 2

    def loss(values):
        each = stats.weibull_min(np.exp(-values[2]), scale=np.exp(values[0] + values[1] * load))
        return -(np.where(failed, each.logpdf(age), each.logsf(age)) - each.logsf(entry)).sum()

    expected = optimize.minimize(loss, np.zeros(3))
    found = regress(Lives.of(age, failed, entry=entry), load[:, None], "weibull")
    assert (*found.estimates, -found.log_likelihood) == pytest.approx((*expected.x, expected.fun), abs=1e-4)
