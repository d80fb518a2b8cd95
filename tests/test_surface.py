"""A program written against a release keeps working. Lines are added to the stored list, and never taken out."""

import json
import re
from pathlib import Path

import pytest

from tests.kinds import STORED, values
from tests.surface import arguments, surface

RELEASED = set((Path(__file__).parent / "experiments/stored/released-surface.txt").read_text("utf-8").splitlines())
CORRECTED = re.compile(
    r"(repairs|wear|brands \w+)\.(optima.*uncertainty|repair\.cost\.(age_interval|saving\.(low|high)))"
    r"|wear\.\w+\.(low|high)|repairs\.processes.*behind"
)
"""Intervals that covered too seldom, and the lead over a list of processes that has grown."""


def test_everything_that_was_released_is_still_offered_with_the_same_values(monkeypatch):
    """The stored values are the release's own. They show a change, and the other tests which of the two is right."""
    for budget in ("studies.assumptions.study._SECONDS", "studies.run.rule_trial._SECONDS", "advice.pricing._SECONDS"):
        monkeypatch.setattr(f"experiments.{budget}", 0.01)  # no stored value is simulated
    monkeypatch.setattr("experiments.studies.forecast.projecting._STEPS", 1e5)
    assert len(RELEASED) > 6000
    assert sorted(RELEASED - surface()) == []
    released, now = json.loads((STORED / "values.json").read_text()), values()
    for is_corrected, tolerance in ((False, 1e-3), (True, 0.2)):
        own = {path: value for path, value in released.items() if bool(CORRECTED.search(path)) == is_corrected}
        assert {path: now.get(path) for path in own} == pytest.approx(own, rel=tolerance, abs=1e-9)


@pytest.mark.parametrize(
    ("later", "breaks"),
    [
        (lambda age, unit=1, more=2: 0, False),
        (lambda age, more=2, unit=1: 0, True),
        (lambda life, unit=1: 0, True),
        (lambda age, unit: 0, True),
        (lambda age, *, unit=1: 0, True),
    ],
)
def test_the_list_tells_a_break_from_an_addition(later, breaks):
    assert bool(set(arguments("f", lambda age, unit=1: 0)) - set(arguments("f", later))) == breaks
