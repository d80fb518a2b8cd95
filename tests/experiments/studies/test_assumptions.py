"""The audit, against worlds whose answers are known."""

import numpy as np
import pytest

from experiments import assumptions, load_scenario
from experiments.report.page import drawn
from experiments.report.result import document_of
from experiments.studies.assumptions.departures import DEPARTURES
from tests.cases import errors_off, weibull_rate

AGE = 17695.98
COST, GWP = (31.01, 30.77, 0.0196, 8.743e-9), (11450, 0, 91.496, 6.25e-5)


def test_the_audit_of_the_bus_tire(monkeypatch):
    """One test, on a tenth of the usual work, because the audit is the slowest thing here."""
    monkeypatch.setattr("experiments.studies.assumptions.study._SECONDS", 0.15)
    audit = assumptions(load_scenario(values={"fleet.vehicles": 12, "assumptions.shorter_lives": 0.15}))
    found = {each.key: each for each in audit.findings}
    assert set(found) == {*DEPARTURES, "combined"}
    regrets = [each.worst_regret for each in audit.findings]
    assert regrets == sorted(regrets, reverse=True)

    # Without the reset, only the extra tires count; with it, the drift saves a little more than they add.
    extra = weibull_rate(13.3585, 21416.3, AGE, 11450, 0) - weibull_rate(13.3585, 21416.3, np.inf, 11450, 0)
    saved = weibull_rate(13.3585, 21416.3, np.inf, *GWP) - weibull_rate(13.3585, 21416.3, AGE, *GWP)
    drift = found["odometer_drift"].effects["gwp"]
    assert extra == pytest.approx(0.095, abs=5e-4)
    assert errors_off(drift.saving, -extra) < 4
    assert (drift.beats_failure, drift.best_age) == (False, None)
    assert drift.break_even == pytest.approx(saved / (saved + extra), rel=0.1)

    shorter, scale = found["shorter_lives"], 0.85 * 21416.3
    ages = np.arange(13_000, 18_000, 25)
    rates = [weibull_rate(13.3585, scale, age, *COST) for age in ages]
    kept = weibull_rate(13.3585, scale, AGE, *COST)
    assert (shorter.size, shorter.world) == (0.15, "lives are 15% shorter")
    assert errors_off(shorter.effects["cost"].simulated, kept) < 4
    assert shorter.effects["cost"].best_age == pytest.approx(ages[np.argmin(rates)], rel=0.02)
    assert shorter.effects["cost"].regret.estimate == pytest.approx(kept - min(rates), rel=0.03)

    assert not found["failure_impact"].effects["cost"].regret_resolved  # it changes nothing in the cost
    shown = " ".join(str(audit).split())
    assert "unresolved" in shown and "assumed, not measured" in shown
    assert all(b"<svg" in drawn(chart, ("svg",))["svg"] for chart in document_of(audit).charts)
