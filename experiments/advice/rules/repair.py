"""Repairing failures, and replacing at a set age."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from analytic.errors import InputError
from analytic.fitting.product_limit import Interval
from analytic.fitting.recurrence import MeanNumber
from analytic.lifetimes import Lifetime
from analytic.numerics import Array, quiet
from analytic.objective import Objective
from analytic.repairs import RepairProspects, best_repair, rate_with
from experiments.advice.case import Case
from experiments.advice.decision import prices_of, tidy
from experiments.advice.rules.family import OnRecord, RuleFamily, with_unit
from experiments.inputs.combinations import refusal
from sim.policies import Policy, Repair


def reach_of(case: Case) -> float:
    """The age up to which anything is known of a part that is repaired."""
    if case.repair_fit and case.repair_fit.mean_number:
        return case.repair_fit.mean_number.known_until
    return case.history.lives.last_age if case.history else math.inf


def repair_prospects(case: Case, objective: Objective, age: float) -> RepairProspects:
    """Under the process in use and then each plausible one."""
    drawn, reach = case.plausible_processes, reach_of(case) if case.repair_fit else 2 * case.lifetime.mean
    processes = [case.scenario.repair.process(case.lifetime), *drawn[: 400 if drawn and drawn[0].q < 1 else 2000]]
    name = next((name for name, charges in case.scenario.formula_objectives.items() if charges is objective), "")
    charged = (
        [case.scenario_at(place).formula_objectives[name] for place in range(len(processes))]
        if case.inputs and name
        else objective
    )
    return RepairProspects.of(processes, charged, age, reach, case.scenario.bounds)


class Repairing(RuleFamily):
    kind, policies, draws = "repair", (Repair,), 400

    def unavailable(self, case: Case) -> str:
        scenario = case.scenario
        if reason := refusal({"repairs": True, "[retreading]": scenario.casing, "wear readings": scenario.wear}):
            return reason.partition(": ")[2].partition(";")[0]
        return "" if scenario.can_repair else "a repair has no price (`repair`)"

    def best_age(self, case: Case, prices: dict[str, float]) -> float:
        scenario = case.scenario
        priced = [(price, scenario.formula_objectives[name]) for name, price in prices.items()]
        return tidy(best_repair(scenario.repair.process(case.lifetime), priced, scenario.bounds).age) or math.inf

    def best(self, case: Case) -> Policy | None:
        age, service = self.best_age(case, prices_of(case.scenario)), case.scenario.service.interval
        if not service or age == math.inf:
            return Repair(age)
        return self.cheapest(case, [Repair(service * max(age // service + more, 1)) for more in (0, 1)])

    @quiet
    def formula(self, case: Case, policy: Policy, lifetimes: Sequence[Lifetime]) -> Array:
        """Never replacing has no long-run rate, unless the failures level off. It gets that of the oldest part."""
        age, repair, objectives = policy.planned_age, case.scenario.repair, case.scenario.formula_objectives.values()
        if len(lifetimes) == 1 and age < math.inf:
            return np.array([[repair.process(lifetimes[0]).rate(objective, age)] for objective in objectives])
        drawn = zip(case.plausible_processes if lifetimes[1:] else (), lifetimes[1:], strict=False)
        processes = [repair.process(lifetimes[0]), *(replace(process, lifetime=own) for process, own in drawn)]
        if age < math.inf:
            ages = np.linspace(0, age, 61)
            return np.array([[process.rates(objective, ages)[-1] for process in processes] for objective in objectives])
        best = self.best_age(case, prices_of(case.scenario))
        reach = max(reach_of(case) if case.history else 4 * case.lifetime.mean, 1.5 * best if best < math.inf else 0)
        ages = np.linspace(0, reach, 201)
        failing = np.array([np.diff(process.mean_number(ages)[-11::10])[0] for process in processes]) / ages[10]
        rates = [
            objective.unplanned(is_repaired=True) * failing + objective.use_phase.at(reach) for objective in objectives
        ]
        return np.nan_to_num(rates, nan=math.inf, posinf=math.inf)

    def varied(self, case: Case, policy: Policy, factor: float) -> Policy:
        age = (policy.planned_age if policy.planned_age < math.inf else 3 * case.lifetime.mean) * factor
        service = case.scenario.service.interval
        return (
            policy
            if factor == 1
            else Repair(service * max(round(age / service), 1) if service else float(f"{age:.3g}"))
        )

    def objection(self, case: Case, policy: Policy) -> str:
        if not case.repair_fit and policy.planned_age > reach_of(case):
            return "its best age lies past the record, which holds no repairs"
        return super().objection(case, policy)

    def text(self, case: Case, policy: Policy) -> str:
        age = policy.planned_age
        return f"repair failures, and replace at {with_unit(case, age) if age < math.inf else 'no set age'}"

    @quiet
    def regrets(self, case: Case, policy: Policy) -> tuple[Array, float]:
        objective = case.scenario.formula_objectives[case.scenario.main_objective]
        found = repair_prospects(case, objective, policy.planned_age)
        return found.kept / found.lowest - 1, float(np.mean(found.ages[1:] < math.inf))

    def on_record(self, case: Case, policy: Policy) -> OnRecord:
        """From the mean cumulative number of failures."""
        history, age = case.recorded, policy.planned_age
        if history.sequences is None:
            raise InputError(
                f"{history.reading.source}: repair:T is priced on each machine's successive failures, by their "
                "readings or dates, and this record shows none"
            )
        curve = MeanNumber(history.sequences, overhauls_renew=True)
        return {
            name: Interval(
                *(float(rate_with(objective, age, n)) for n in vars(curve.interval(age, objective.discount)).values())
            )
            for name, objective in case.scenario.formula_objectives.items()
            if curve.covers(age)
        }, {}
