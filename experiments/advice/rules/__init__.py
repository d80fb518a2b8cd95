"""The kinds of rule, a module each. A new one is a `RuleFamily`, listed here."""

from experiments.advice.rules.age import AgesByPosition, OneAge
from experiments.advice.rules.depth import AtADepth
from experiments.advice.rules.family import RuleFamily
from experiments.advice.rules.opportunistic import AtASharedStop
from experiments.advice.rules.pulls import WithTodaysPulls
from experiments.advice.rules.repair import Repairing
from experiments.advice.rules.stops import AllTogether, AtAService, ServicesByPosition
from sim.policies import Policy

AGE, REPAIR, DEPTH = OneAge(), Repairing(), AtADepth()
FAMILIES: list[RuleFamily] = [
    AGE,
    WithTodaysPulls(),
    AtAService(),
    AgesByPosition(),
    ServicesByPosition(),
    AllTogether(),
    REPAIR,
    DEPTH,
    AtASharedStop(),
]
"""Simplest first."""


def family_of(policy: Policy) -> RuleFamily | None:
    """None for a user's own rule, even one that is built on ours."""
    return next((family for family in FAMILIES if type(policy) in family.policies), None)
