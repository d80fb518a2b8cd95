"""A record fitted as repairs: a failure leaves the part on, and only a planned replacement renews it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from analytic.errors import InputError
from analytic.fitting.doubt import plausible_lifetimes
from analytic.fitting.likelihood import NoEstimate
from analytic.fitting.processes import CLEAR_LEAD, Processes, ProcessFit
from analytic.fitting.recurrence import MeanNumber
from analytic.lifetimes import Lifetime
from analytic.prospects import limits
from analytic.repairs import Process
from experiments.inputs.scenario import Scenario
from experiments.inputs.settings import FitSettings, RepairSettings
from experiments.parts.renewal import SoleFit, checked
from experiments.records.history import ONLY_COUNTED, History

MODELS = {
    "renewal": "renewal",
    "minimal": "minimal repair",
    "partial": "partial repair",
    "kijima2": "repair that levels off",
}
UNKNOWN_START = "the machines' ages before their first rows are unknown, and were counted from there"


@dataclass(frozen=True, eq=False, repr=False)
class RepairFit(SoleFit):
    """`history` has each life at its virtual age, so `lifetime` is that of a new part, to its first failure."""

    as_recorded: History
    processes: Processes
    q: float

    @property
    def recorded(self) -> History:
        return self.as_recorded

    @property
    def is_partial(self) -> bool:
        return self.settings.repair != "minimal"

    @property
    def effect(self) -> RepairSettings:
        return RepairSettings(q=self.q, model="kijima2" if self.processes.of_whole_age else "kijima1")

    @cached_property
    def plausible_processes(self) -> list[Process]:
        if self.is_partial:
            return self.processes.plausible(self.settings.resamples, self.seed)
        history = self.history
        vehicles = history.vehicles and replace(history.vehicles, are_repaired=True)
        return list(
            map(
                Process,
                plausible_lifetimes(history.lives, self.chosen, self.settings.resamples, self.seed, (), vehicles),
            )
        )

    @cached_property
    def plausible(self) -> list[Lifetime]:
        return [process.lifetime for process in self.plausible_processes]

    def sections_in(self, scenario: Scenario) -> dict[str, Any]:
        if scenario.objectives[name := scenario.main_objective].repair is None:
            raise InputError(
                f"--repair needs the price of a repair; add it to the scenario, or --set objectives.{name}.repair=PRICE"
            )
        return {"lifetime": self.decisive, "repair": self.effect}

    def processes_in(self, scenario: Scenario) -> list[Process]:
        return self.plausible_processes

    def refitted(self, part: History) -> dict[str, Any]:
        fit = fit_repairs(part, self.settings, self.seed)
        return {"lifetime": fit.lifetime, "repair": fit.effect}

    @property
    def to_hold_out(self) -> History:
        return self.recorded

    @property
    def since_new(self) -> pd.DataFrame:
        table = at_virtual_ages(self.recorded, RepairSettings()).table
        return table.assign(undone=table["age"] - at_virtual_ages(self.recorded, self.effect).table["age"])

    @cached_property
    def mean_number(self) -> MeanNumber | None:
        return MeanNumber(self.recorded.in_turn, overhauls_renew=True)

    @cached_property
    def compared(self) -> list[ProcessFit]:
        return self.processes.compared()

    @property
    def supported(self) -> list[str]:
        """The models that the record leaves standing, best first.

        Vehicles that differ look like repair to the likelihood, so only the test of trend can rule renewal out.
        """
        close = [process.model for process in self.compared if process.behind < CLEAR_LEAD]
        close += ["renewal"] if "renewal" not in close and not (self.trend and self.trend.rejected) else []
        return close

    def summary(self) -> dict[str, Any]:
        fields: dict[str, Any] = super().summary() | {"processes": self.compared, "supported": self.supported}
        if not self.is_partial:
            return fields
        values = fields["parameters"] | {"q": self.q}
        drawn = np.array(
            [[*getattr(process.lifetime, "parameters", {}).values(), process.q] for process in self.plausible_processes]
        )
        intervals = {
            name: limits(drawn[:, place], values[name]) for name, place in (("shape", 0), ("scale", 1), ("q", -1))
        }
        return fields | {"parameters": values, "intervals": intervals}


def at_virtual_ages(history: History, repair: RepairSettings, with_repeats: bool = False) -> History:
    lives = history.in_turn
    before = np.empty(len(lives.rows))
    before[lives.rows] = lives.virtual_ages(repair.q, repair.of_whole_age)
    table = history.table.assign(**{name: history.table[name] + before for name in ("age", "upper", "entry")})
    if not with_repeats:
        return replace(history, table=table)
    rows = np.append(np.arange(len(table)), np.repeat(lives.rows, np.maximum(lives.failures - 1, 0)))
    traits, table = history.traits.reindex(table.index).iloc[rows], table.iloc[rows]
    is_repeat = np.arange(len(rows)) >= len(before)  # it adds a failure, and no time watched
    table = table.assign(entry=np.where(is_repeat, table["age"] * (1 - 1e-9), table["entry"]))
    return replace(history, table=table.reset_index(drop=True), traits=traits.reset_index(drop=True))


def fit_repairs(history: History, settings: FitSettings, seed: int, among: int = 1) -> RepairFit:
    if history.sequences is None or not history.sequences.follows_a_failure.any():
        raise InputError(
            f"{history.reading.source}: --repair needs what followed each failure on the same machine, by its readings "
            "or dates, and this record shows none. If the ages count on from row to row, add --ages cumulative"
        )
    if settings.repair == "minimal":  # it needs no more than the counts
        concerns = tuple(concern for concern in history.reading.concerns if concern != ONLY_COUNTED)
        history = replace(history, reading=replace(history.reading, concerns=concerns))
    if history.reading.unknown_starts and "prior" not in history.table:
        if history.reading.options.first_part is None:
            raise InputError(
                f"{history.reading.source}: --repair needs each machine's age, and the log opens after some began. Add "
                "--first-part new if their readings count from new or from an overhaul, or else --first-part skip"
            )
        history = history.with_note(
            f"As repairs, {UNKNOWN_START}; give each machine's reading since new or overhauled."
        )
        history = replace(
            history, reading=replace(history.reading, concerns=(*history.reading.concerns, UNKNOWN_START))
        )
    try:
        processes = Processes(history.in_turn, settings.repair == "kijima2")
    except NoEstimate as error:
        raise NoEstimate(f"{history.reading.source}: {str(error).partition('. If')[0]}") from None
    q = 1.0 if settings.repair == "minimal" else processes.q
    effect = RepairSettings(q=q, model="kijima2" if processes.of_whole_age else "kijima1")
    adjusted = at_virtual_ages(history, effect, with_repeats=settings.repair == "minimal")
    settings = settings.model_copy(update={"distribution": "weibull"})
    fit = RepairFit(adjusted, settings, seed, history, processes, q, among=among)
    checked(fit)
    return fit
