"""A scenario with its record and its fit: what the studies work on."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from analytic.errors import InputError
from analytic.fitting.doubt import stated_lifetimes
from analytic.fitting.likelihood import NoEstimate
from analytic.fitting.nonparametric import survival_curve
from analytic.fitting.product_limit import RecordPricer
from analytic.lifetimes import Family, Lifetime, Limited
from analytic.optimum import optimal_age
from analytic.prospects import Prospects
from analytic.rates import require_well_posed
from analytic.repairs import Process, optimal_repair
from experiments.advice.combinations import on_casings
from experiments.inputs.scenario import Scenario, replaced
from experiments.parts.fitting import fit_history
from experiments.parts.renewal import FitResult
from experiments.parts.repairs import RepairFit, at_virtual_ages
from experiments.parts.usage import on_discounting
from experiments.parts.wear import WearFit, with_damage
from experiments.records.history import History
from experiments.records.vocabulary import State
from experiments.report.result import Result
from sim.fleet import Fleet
from sim.world import World, sized_fleet

_MOST_PROSPECTS = 10_000
ALREADY_IN_THE_FIT = (
    "The recorded lives already differ as positions and vehicles do, so life_factor and wear_spread were not applied."
)
_REPLACING_WINS = (
    "At these prices, replacing what fails beats repairing it. Under --repair, the policy `optimum` is still the best "
    "one that repairs; `wearout solve` gives both."
)
_GROUPS_UNUSED = "The scenario's [groups] were not used, because the record was not split with --by."
EXAMPLE_PRICES = (
    "THE PRICES ARE THE BUS-TIRE EXAMPLE'S, not yours, so this is no advice for your part. "
    "Write your own with `wearout init`."
)


@dataclass(frozen=True, eq=False)
class Case:
    """`scenario` is as the study used it: with a history, its lifetime is the fitted one."""

    scenario: Scenario
    history: History | None = None
    fit: FitResult | None = None
    stated: Scenario | None = None
    """As the user gave it, where `scenario` has the best number of retreads in place of the most."""

    @property
    def lifetime(self) -> Lifetime:
        assert self.scenario.lifetime is not None
        return self.scenario.lifetime

    @cached_property
    def plausible(self) -> list[Lifetime]:
        """Equally likely lifetimes, from the record or from the doubt that the scenario states; none with neither."""
        if isinstance(self.fit, WearFit) and self.fit.damage is None and self.scenario.wear:
            return [with_damage(each, self.scenario.wear.damage) for each in self.fit.plausible]
        if self.fit:
            return self.fit.plausible
        if not (self.scenario.doubt and self.scenario.doubt_applies and isinstance(self.lifetime, Family)):
            return []
        return stated_lifetimes(self.lifetime, self.scenario.doubt, self.scenario.fit.resamples, self.seed)

    @cached_property
    def plausible_processes(self) -> list[Process]:
        """The same, each with what its repairs do."""
        fit, q = self.repair_fit, self.scenario.repair.q
        return fit.plausible_processes if fit else [Process(each, q) for each in self.plausible]

    @property
    def recorded(self) -> History:
        """With covariates, `history` holds the lives adjusted to the stated values, and this as they were."""
        assert self.history is not None
        return self.fit.recorded if self.fit else self.history

    @property
    def repair_fit(self) -> RepairFit | None:
        return self.fit if isinstance(self.fit, RepairFit) else None

    @cached_property
    def replacing_beats_repairs(self) -> bool:
        """By the fit of a record of repairs, each at its best age for the main objective."""
        if not self.repair_fit:
            return False
        objective, bounds = self.scenario.formula_objectives[self.scenario.main_objective], self.scenario.bounds
        repairing = optimal_repair(self.lifetime, objective, self.repair_fit.q, bounds)
        return optimal_age(self.lifetime, objective, "exact", bounds).rate < repairing.rate

    @property
    def is_no_renewal(self) -> bool:
        """Whether the lives were fitted as renewals, which the record clearly shows that they are not."""
        return bool(self.fit and not self.repair_fit and self.fit.trend and self.fit.trend.matters)

    @property
    def is_by_position(self) -> bool:
        return bool(self.history and self.history.has_groups)

    @cached_property
    def pricer(self) -> RecordPricer:
        assert self.history is not None
        stretch = casing.life_factor if (casing := self.scenario.casing) else 1.0
        return RecordPricer(self.history.lives, self.seed, self.history.vehicles, stretch)

    def prospects(self, *ages: float | None) -> Prospects:
        """Under the lifetime in use and then each plausible one, with these ages priced exactly."""
        lifetimes = [self.lifetime, *self.plausible[:_MOST_PROSPECTS]]
        return Prospects(lifetimes, self.lifetime, self.scenario.bounds, [age for age in ages if age])

    @property
    def seed(self) -> int:
        return self.scenario.simulation.seed

    @property
    def notes(self) -> tuple[str, ...]:
        own = (self.scenario.note,) * bool(self.scenario.note) + (_GROUPS_UNUSED,) * bool(self.scenario.groups)
        own += on_casings(self.stated or self.scenario, self.history is not None)
        own += on_discounting(self.scenario) + (_REPLACING_WINS,) * self.replacing_beats_repairs
        return own + (self.fit.notes if self.fit else self.history.reading.notes if self.history else ())

    @property
    def has_example_prices(self) -> bool:
        return EXAMPLE_PRICES in self.scenario.note

    def fields(self) -> dict[str, Any]:
        """What it takes to repeat the study."""
        record = {"history": self.recorded.to_dict()} if self.history else {}
        fitted = {"fit": self.fit._fields()} if self.fit else {}
        return {"scenario": (self.stated or self.scenario).to_dict(), "seed": self.seed} | record | fitted

    def world(self, life: float | None = None) -> World:
        """What to simulate. `life` sizes the fleet if the scenario has none."""
        scenario = self.scenario
        if scenario.simulation.lives == "record":
            if self.history is None or self.history.wear:
                raise InputError('simulation.lives = "record" needs a record of failures; give one with --history')
            lifetime: Lifetime = survival_curve(self.history.lives).empirical()
            life = life or self.history.lives.last_age / 2
        else:
            lifetime = self.lifetime
        fleet = scenario.fleet or sized_fleet(life or lifetime.mean)
        return World(
            lifetime,
            scenario.dated_objectives,
            fleet,
            scenario.depot,
            scenario.casing,
            scenario.wear,
            scenario.repair.q,
        )


class CaseResult(Result):
    """The result of a study on a case."""

    case: Case

    def _held(self) -> list[Any]:
        return [self, self.case.history, self.case.fit]


def case_of(
    scenario: Scenario, history: History | None, needs_lifetime: bool = True, fit: Callable[[], FitResult] | None = None
) -> Case:
    damage = scenario.wear.damage if scenario.wear else None
    if history is None:
        if damage and scenario.lifetime and not getattr(scenario.lifetime, "sudden", ()):
            scenario = replaced(scenario, lifetime=with_damage(scenario.lifetime, damage))
        return _checked(Case(scenario))
    if damage and not history.wear:
        history = history.with_note("The recorded lives already hold any damage, so wear.damage was not added.")
    fleet = scenario.fleet
    if fleet and fleet.start == "history":
        fleet = _starting_from(
            fleet, at_virtual_ages(history, 1.0) if scenario.fit.repair and history.sequences else history
        )
    if fleet and (pooled := _as_one_population(fleet)) != fleet:
        fleet, history = pooled, history.with_note(ALREADY_IN_THE_FIT)
    try:
        fitted = fit() if fit else fit_history(history, scenario.fit, scenario.simulation.seed)
    except NoEstimate:
        if needs_lifetime or history.covariates is not None or scenario.fit.repair:
            raise
        return Case(replaced(scenario, fleet=fleet), history)
    lifetime, wear = fitted.decisive, scenario.wear
    if isinstance(fitted, WearFit):
        lifetime, wear = (
            lifetime if fitted.damage else with_damage(lifetime, damage),
            replace(fitted.gauge, damage=damage),
        )
    if isinstance(fitted, RepairFit):
        if scenario.objectives[name := scenario.main_objective].repair is None:
            raise InputError(
                f"--repair needs the price of a repair; add it to the scenario, or --set objectives.{name}.repair=PRICE"
            )
        if "q" in scenario.repair.model_fields_set and abs(scenario.repair.q - fitted.q) > 1e-6:
            fitted = replace(fitted, history=fitted.history.with_note("The fit sets q, so repair.q was not used."))
        scenario = replaced(scenario, repair={"q": fitted.q})
    return _checked(Case(replaced(scenario, fleet=fleet, lifetime=lifetime, wear=wear), fitted.history, fitted))


def _checked(case: Case) -> Case:
    if isinstance(case.lifetime, Limited):
        raise InputError(
            "lifetime: under the limited distribution some parts never fail, so there is no long-run rate; "
            "use a mixture, whose second population says when they do"
        )
    for name, objective in case.scenario.formula_objectives.items():
        try:
            require_well_posed(case.lifetime, objective)
        except InputError as error:
            raise InputError(f"objectives.{name}: {error}") from None
    return case


def _as_one_population(fleet: Fleet) -> Fleet:
    """Only a position with a lifetime of its own keeps its factor."""
    if isinstance(fleet.positions, int):
        return replace(fleet, wear_spread=0.0)
    positions = [kind if kind.lifetime else replace(kind, life_factor=1.0) for kind in fleet.kinds]
    return replace(fleet, positions=positions, wear_spread=0.0)


def _starting_from(fleet: Fleet, history: History) -> Fleet:
    table = history.table
    running = table[table["state"].isin([State.RUNNING, State.UNFAILED])].sort_values(["vehicle", "position", "age"])
    if running.empty:
        raise InputError(f'fleet.start = "history", but {history.reading.source} shows no part as running')
    return replace(fleet, start=running["age"].repeat(running["count"].round().clip(lower=1).astype(int)).tolist())


DEFAULT_REPLICATIONS = 20
