import numpy as np
import pytest
from scipy import integrate, stats

from analytic.fitting.likelihood import derivatives
from analytic.fitting.wear_likelihood import BREAK_IN, POWER, SLOPES, Grid, Readings

AT = np.array([10.9, np.log(0.3), np.log(0.4), -0.1, 0.8, 0.0, 0.0, 0.2])


def synthetic_readings(step):
    """Forty parts, of which one is never read, some often, one wrongly, and five were watched from new."""
    rng = np.random.default_rng(3)
    lives, allowance = rng.lognormal(11, 0.3, 40), rng.choice([12.0, 15.0], 40)
    part = np.sort(np.append(np.arange(1, 40), rng.integers(1, 40, 30)))
    age = lives[part] * np.linspace(0.2, 0.9, len(part))
    worn = allowance[part] * age / lives[part] + rng.normal(0, 0.4, len(part))
    worn[np.flatnonzero(np.diff(part) == 0)[0]] += 2.5
    seen = np.append(np.zeros(5), 0.95 * lives[5:] * rng.random(35))
    worn = np.round(worn / step) * step if step else worn
    return Readings(part, age, worn, allowance, seen, step, rng.normal(size=(40, 1)))


@pytest.mark.parametrize("bend", [None, POWER, BREAK_IN])
@pytest.mark.parametrize("step", [0.0, 1.0])
@pytest.mark.parametrize("distribution", ["lognormal", "weibull"])
def test_the_derivatives_are_those_of_finite_differences(distribution, step, bend):
    free, at = [0, 1, 2, 3, 4, SLOPES, *filter(None, [bend])], AT.copy()
    at[bend or POWER] = 0.07 if bend else 0.0
    grid, unit = Grid(synthetic_readings(step), distribution, at), np.eye(len(at))[free]
    value, gradient, hessian = derivatives(
        lambda steps: np.array([grid.log_likelihoods(at + own @ unit)[0].sum() for own in steps]), np.zeros(len(free))
    )
    total, scores, bends = grid.derivatives(at, bend)
    assert total == pytest.approx(value)
    assert scores.sum(axis=1)[free] == pytest.approx(gradient, rel=1e-4, abs=1e-4)
    assert bends[np.ix_(free, free)] == pytest.approx(hessian, rel=1e-3, abs=1e-2)


def test_a_part_watched_from_new_has_the_likelihood_that_quadrature_gives():
    readings = Readings(np.zeros(1, int), np.array([30e3]), np.array([8.0]), np.array([15.0]), np.zeros(1), 1.0)

    def density(log_life):
        read = stats.norm(15 * 30e3 / np.exp(log_life), 0.4)
        return (read.cdf(8.5) - read.cdf(7.5)) * stats.norm.pdf(log_life, 10.9, 0.3)

    expected = np.log(0.995 * integrate.quad(density, 10.4, 11.6)[0] + 0.005 / 15)
    assert Grid(readings, "lognormal", AT[:SLOPES]).log_likelihoods(AT[:SLOPES])[0] == pytest.approx([expected])
