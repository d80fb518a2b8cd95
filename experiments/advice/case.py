"""The problem: a scenario with its record and its part model."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from analytic.errors import InputError
from analytic.fitting.doubt import stated_lifetimes
from analytic.fitting.nonparametric import survival_curve
from analytic.fitting.product_limit import RecordPricer
from analytic.lifetimes import Family, Lifetime, Stretched
from analytic.numerics import Array
from analytic.prospects import Prospects
from analytic.repairs import Process
from experiments.advice.checked import Checked
from experiments.advice.decision import Decision, decide
from experiments.inputs.documents import with_values
from experiments.inputs.objects import as_tables
from experiments.inputs.scenario import Scenario, replaced
from experiments.parts.renewal import FitResult
from experiments.parts.repairs import RepairFit
from experiments.records.history import History
from experiments.report.brief import brief
from experiments.running.memory import is_remembering, remembered
from sim.fleet import Position, Wear
from sim.world import World, sized_fleet

DEFAULT_REPLICATIONS = 20
_MOST_PROSPECTS = 10_000
_PRICED = ("objectives", "retreading", "decision")
EXAMPLE_PRICES = (
    "THE PRICES ARE THE BUS-TIRE EXAMPLE'S, not yours, so this is no advice for your part. "
    "Write your own with `wearout init`."
)


@brief
@dataclass(frozen=True, eq=False)
class Case:
    """`scenario` is as the study used it: with a history, its lifetime is the fitted one.

    stated: as the user gave it, where `scenario` has the chosen number of retreads in place of the most.
    by_position: the fit of each position that has its own.
    was_pooled: the fleet's own differences were dropped, since the record holds them already.
    checked: the assumptions about the record. keeps_pulls: the lifetime holds only as long as today's pulls go on.
    retreads_margin: the share by which doing without must be cheaper, where the fleet retreads today.
    """

    scenario: Scenario
    history: History | None = None
    fit: FitResult | None = None
    stated: Scenario | None = None
    by_position: Mapping[str, FitResult] = field(default_factory=dict)
    was_pooled: bool = False
    checked: tuple[Checked, ...] = ()
    keeps_pulls: bool = False
    retreads_margin: float = 0.0

    @property
    def lifetime(self) -> Lifetime:
        return self.scenario.life

    @property
    def lived(self) -> History:
        """The history, for work that needs one."""
        if self.history is None:
            raise InputError("this needs a failure record; give one with --history")
        return self.history

    @property
    def fitted(self) -> FitResult:
        if self.fit is None:
            raise InputError("this needs a record to which a lifetime can be fitted")
        return self.fit

    @property
    def gauge(self) -> Wear:
        if self.scenario.wear is None:
            raise InputError("this needs wear readings: give a record of them, or [wear] with new and limit")
        return self.scenario.wear

    @cached_property
    def plausible_processes(self) -> list[Process]:
        """Equally likely lifetimes, each with what its repairs do: from the record, or from a stated doubt."""
        scenario = self.scenario
        if self.fit:
            return self.fit.processes_in(scenario)
        if not (scenario.lifetime_doubt and scenario.doubt_applies and isinstance(self.lifetime, Family)):
            return [scenario.repair.process(self.lifetime)] * (scenario.fit.resamples if scenario.doubts else 0)
        drawn = stated_lifetimes(self.lifetime, scenario.lifetime_doubt, scenario.fit.resamples, self.seed)
        return list(map(scenario.repair.process, drawn))

    @cached_property
    def plausible(self) -> list[Lifetime]:
        return [process.lifetime for process in self.plausible_processes]

    @cached_property
    def inputs(self) -> dict[str, Array]:
        """Each input that is in doubt: its mean, and then a value for each plausible lifetime.

        They are a Latin hypercube, of which any first part is evenly spread too, and the same in every group.
        """
        found, count = {}, len(self.plausible) if self.scenario.doubts else 0
        for key, doubt in self.scenario.doubts.items():
            if not key.startswith("groups."):
                rng = np.random.default_rng([self.seed, *key.encode()])
                blocks = rng.permuted(np.resize(np.arange(count), (math.ceil(count / 4), 4)), axis=1)
                order = rng.permuted(blocks, axis=0).T.ravel() if count % 4 == 0 else rng.permutation(count)
                found[key] = np.append(doubt.mean, doubt.at((order + 0.5) / count))
        return found

    def at(self, values: Mapping[str, float]) -> "Case":
        """With other values of inputs, and the same plausible lifetimes."""
        if (key := tuple(values.items())) not in self.known:
            tables = with_values({name: as_tables(getattr(self.scenario, name)) for name in _PRICED}, values)
            case = self.known[key] = self.having(**tables, doubt={})
            vars(case).update(plausible_processes=self.plausible_processes, plausible=self.plausible)
            case.known["base"] = self
        found: Case = self.known[key]
        return found

    def scenario_at(self, place: int) -> Scenario:
        """With the inputs of this draw; 0 is their means."""
        values = {key: float(drawn[place]) for key, drawn in self.inputs.items()}
        return self.at(values).scenario if values else self.scenario

    @property
    def kinds(self) -> tuple[Position, ...]:
        kinds, parts = (
            self.scenario.fleet.kinds if self.scenario.fleet else (Position(""),),
            self.scenario.service.parts,
        )
        return (replace(kinds[0], count=parts),) if parts and len(kinds) == 1 else kinds

    @property
    def positions(self) -> int:
        return sum(kind.count for kind in self.kinds)

    @property
    def has_unlike_positions(self) -> bool:
        return bool(self.scenario.fleet and self.scenario.fleet.has_unlike_positions)

    def lifetimes_at(self, place: int, draws: int = 0) -> list[Lifetime]:
        """Of this kind of position: the estimate, and then so many of the plausible ones."""
        kind = self.kinds[place]
        drawn = [] if not draws else [kind.lifetime] * draws if kind.lifetime else self.plausible[:draws]
        if draws and (own := self.by_position.get(kind.name)):  # fits from one seed have like draws, so part them
            processes = own.processes_in(self.scenario)
            drawn = [processes[draw].lifetime for draw in np.random.default_rng(place).permutation(len(processes))]
        found = [kind.lifetime or self.lifetime, *drawn[:draws]]
        return found if kind.life_factor == 1 else [Stretched(lifetime, kind.life_factor) for lifetime in found]

    @cached_property
    def decision(self) -> Decision:
        """The paper's answer: one age for alike parts."""
        return decide(self.scenario)

    @property
    def is_a_compromise(self) -> bool:
        return bool(self.scenario.decision.weights or self.scenario.decision.knee)

    @cached_property
    def known(self) -> dict[Any, Any]:
        """What has been worked out for this case, so that no rule is priced twice."""
        return {}

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "known"}

    @cached_property
    def age_limits(self) -> tuple[float, float]:
        """The lowest and the highest age that the bounds allow at every position."""
        limits = [self.scenario.bounds.ages(self.lifetimes_at(place)[0]) for place in range(len(self.kinds))]
        return limits[0][0], min((high for _, high in limits), default=math.inf)

    @property
    def retreads(self) -> int | None:
        return self.scenario.retreading.most if self.scenario.retreading else None

    @property
    def handicap(self) -> float:
        return 1.0 if self.retreads else 1 + self.retreads_margin

    def having(self, **sections: Any) -> "Case":
        return replace(self, scenario=replaced(self.scenario, **sections))

    def with_fit(self, fit: FitResult) -> "Case":
        return replace(self.having(**fit.sections_in(self.scenario)), history=fit.history, fit=fit)

    def with_retreads(self, most: int | None) -> "Case":
        if most is None or most == self.retreads or self.scenario.retreading is None:
            return self
        if most not in self.known:
            changed = self.having(retreading=replace(self.scenario.retreading, most=most))
            self.known[most] = replace(changed, stated=self.stated or self.scenario)
        return self.known[most]

    @property
    def recorded(self) -> History:
        """With covariates, `history` holds the lives adjusted to the stated values, and this as they were."""
        return self.fit.recorded if self.fit else self.lived

    @property
    def repair_fit(self) -> RepairFit | None:
        return self.fit if isinstance(self.fit, RepairFit) else None

    @property
    def has_lives(self) -> bool:
        """Whether there is a record of how lives ended, as opposed to none, or one of wear."""
        return bool(self.history and not self.history.wear)

    @property
    def far_from_totals(self) -> Checked | None:
        return next((check for check in self.checked if check.key == "totals" and check.outcome == "failed"), None)

    @property
    def plain_fit(self) -> FitResult | None:
        """If it is of one population of recorded lives, and nothing more."""
        return self.fit if type(self.fit) is FitResult and not self.fit.settings.by_mode else None

    @property
    def is_no_renewal(self) -> bool:
        """Whether the lives were fitted as renewals, which the record clearly shows that they are not."""
        return bool(self.fit and not self.repair_fit and self.fit.trend and self.fit.trend.matters)

    @property
    def is_by_position(self) -> bool:
        return bool(self.history and self.history.has_groups)

    @cached_property
    def pricer(self) -> RecordPricer:
        stretch = casing.life_factor if (casing := self.scenario.casing) else 1.0
        return RecordPricer(self.lived.lives, self.seed, self.lived.vehicles, stretch)

    def prospects(self, *ages: float | None) -> Prospects:
        """Under the lifetime in use and then each plausible one, with these ages priced exactly."""
        lifetimes = [self.lifetime, *self.plausible[:_MOST_PROSPECTS]]
        on_grid = partial(Prospects, lifetimes, self.lifetime, self.scenario.bounds)
        # Each takes 10 MB, which is too much for many groups.
        known = (
            remembered(lambda: ("survival", *lifetimes), on_grid)
            if is_remembering() and (not self.fit or self.fit.among <= 12)
            else None
        )
        return on_grid([age for age in ages if age and age < math.inf], known)

    @property
    def seed(self) -> int:
        return self.scenario.simulation.seed

    @property
    def has_example_prices(self) -> bool:
        return self.scenario.note == EXAMPLE_PRICES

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
        if fleet.parts_per_vehicle != self.positions:
            vehicles, start = (
                max(fleet.parts // self.positions, 1),
                fleet.start if isinstance(fleet.start, str) else "new",
            )
            fleet = replace(fleet, positions=self.kinds, vehicles=vehicles, start=start)
        return World(
            lifetime,
            scenario.dated_objectives,
            fleet,
            scenario.depot,
            scenario.casing,
            scenario.wear,
            scenario.repair.q,
            repairs_whole_age=scenario.repair.of_whole_age,
        )
