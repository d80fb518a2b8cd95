"""The shipped scripts, against what theory says that they should find."""

import runpy

import pytest

from tests.cases import errors_off, weibull_rate


def script(name):
    return runpy.run_module(f"experiments.examples.{name}", run_name="__main__")


def test_monte_carlo():
    found = script("monte_carlo")
    assert found["low"] < 17_696 < found["high"]
    # By the delta method, from elasticities of 0.1087 and 0.9931 and the two standard errors.
    deviation = 17_696 * ((0.1087 * 0.847 / 13.3585) ** 2 + (0.9931 * 150.944 / 21416.3) ** 2) ** 0.5
    assert found["kept"]["optimal_age"].std() == pytest.approx(deviation, rel=4 / (2 * 200) ** 0.5)


def test_custom_policy():
    def cost(steer_age, other_age):
        steer, drive = (
            weibull_rate(13.3585, factor * 21416.3, age, 31.01, 30.77, 0.0196, 8.743e-9)
            for factor, age in ((0.8, steer_age), (1.1, other_age))
        )
        return (2 * steer + 4 * drive) / 6

    assert errors_off(script("custom_policy")["change"], cost(14_200, 19_400) - cost(17_696, 17_696)) < 4


def test_backtest_dataframe():
    for policy in script("backtest_dataframe")["result"].policies:
        rate = policy.rates["cost"]
        assert abs(rate.estimate - weibull_rate(3, 5000, policy.age, 400, 2500)) < rate.high - rate.low


def test_under_doubt(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    found = script("under_doubt")
    worths = found["information"].inputs
    # An emission factor cannot change the cheapest age.
    assert (
        worths["objectives.gwp.replacement"] == pytest.approx(0, abs=1e-12)
        and next(iter(worths)) == "objectives.cost.failure"
    )
    assert (tmp_path / "under_doubt.pdf").read_bytes().startswith(b"%PDF")
