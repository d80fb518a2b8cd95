"""The lifetime that a record of wear readings gives."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from analytic.errors import InputError
from analytic.fitting.doubt import plausible_lifetimes
from analytic.fitting.fit import Fit, fit_lifetime
from analytic.fitting.goodness import GoodnessOfFit
from analytic.fitting.likelihood import Coordinates, NoEstimate
from analytic.fitting.lives import Lives
from analytic.fitting.product_limit import Interval
from analytic.fitting.wear import WearModel, as_weibull, fit_wear
from analytic.fitting.wear_checks import (
    Forecast,
    Straightness,
    bent,
    forecast,
    plausible_wear,
    pooled_doubt,
    straightness,
)
from analytic.fitting.wear_likelihood import BREAK_IN, CENTRE, POWER, SLOPES, Readings
from analytic.lifetimes import Competing, Lifetime
from analytic.numerics import Array
from analytic.prospects import limits
from analytic.repairs import Process
from experiments.inputs.scenario import Scenario
from experiments.parts.design import Design, design_of
from experiments.parts.renewal import CLEAR_LEAD, FitResult
from experiments.parts.splits import Split, splits_of
from experiments.running import progress
from sim.fleet import Wear

_CLEARLY_BENT = 2.7
"""In standard errors."""
_WORTH_A_BEND = (0.06, 0.015, 0.02)
"""In the log power, the break-in, or the log life that either leads to."""
_SAFER = 8.0
"""The lead in log-likelihood that slowing wear needs over a break-in, for each unit of log life that it adds."""
SHORT_REACH, _TEMPERING = 0.4, 2.0
_FAMILIES = ("lognormal", "weibull")


@dataclass(frozen=True)
class WearFindings:
    """`use_per_unit` is the km for each mm, say. `reach` is the share of the allowance that a tenth of parts exceed."""

    unit: str
    new: float
    limit: float
    readings: int
    error: float
    step: float
    reach: float
    strays: int
    median_life: Interval
    use_per_unit: Interval
    price: float | None
    price_per_use: float | None
    straightness: Straightness | None
    forecast: Forecast | None
    break_in: float = 0.0
    power: float = 1.0


@dataclass(frozen=True, eq=False, repr=False)
class WearFit(FitResult):
    """`chosen` is the wear life alone, and `lifetime` also has the damage that the record shows.

    with_others: the lives of all groups, if their damage is not clearly unlike.
    breaks_in: another group clearly does, so that little evidence is needed here.
    tells_retreads: they get a life of their own, and `chosen` is then that of new parts.
    """

    with_others: Lives | None = None
    breaks_in: bool = False
    tells_retreads: bool = False

    @cached_property
    def design(self) -> Design | None:
        return None if self.history.covariates is None else design_of(self.history)

    @cached_property
    def at(self) -> dict[str, float | str]:
        return self.design.point(self.settings.at, self.history.table["count"]) if self.design else {}

    @cached_property
    def _readings(self) -> Readings:
        columns = []
        if self.design:
            offsets = self.design.matrix(self.design.values) - self.design.matrix(self.at)
            columns.append(offsets / np.ptp(offsets, axis=0))
        if self.tells_retreads:
            columns.append((self.history.table["tread"] > 0).to_numpy(float))
        return replace(self.history.readings, covariates=np.column_stack(columns)) if columns else self.history.readings

    @cached_property
    def splits(self) -> list[Split]:
        told = self.history.reading.columns.get("life") if self.tells_retreads else None
        return [split for split in splits_of(self.history) if split.column != told]

    @cached_property
    def _curved(self) -> tuple[WearModel, float] | None:
        return bent(self._lines[0], POWER, self.history.vehicles)

    @cached_property
    def straightness(self) -> Straightness | None:
        if self._curved is None:
            return None
        found = straightness(self._lines[0], *self._curved)
        return replace(found, is_curved=found.is_curved or self.models[0].bend == POWER)

    @cached_property
    def models(self) -> list[WearModel]:
        """The one in use first. The path is straight, unless a break-in or a curve clearly fits better."""
        if self.breaks_in and (found := bent(self._lines[0], BREAK_IN, self.history.vehicles)):
            return [found[0]] if found[0].estimates[BREAK_IN] > 0.5 * found[1] else self._lines
        if self._curved is None or abs(self._curved[0].estimates[POWER]) < 1.5 * self._curved[1]:
            return self._lines
        bends = filter(None, [bent(self._lines[0], BREAK_IN, self.history.vehicles), self._curved])
        safer = _SAFER * (self._curved[0].estimates[POWER] < 0)
        paths = sorted(bends, key=lambda path: -path[0].log_likelihood + safer * path[0].estimates[CENTRE])
        (best, error), gain = paths[0], paths[0][0].log_likelihood - self._lines[0].log_likelihood
        is_clear = abs(best.estimates[best.bend]) > (2 if gain > 5 else _CLEARLY_BENT) * error
        sizes = np.abs(best.estimates - self._lines[0].estimates)[[POWER, BREAK_IN, CENTRE]]
        is_large = (sizes > _WORTH_A_BEND).any()
        return [model for model, _ in paths] if is_clear and is_large else self._lines

    @cached_property
    def _lines(self) -> list[WearModel]:
        """The lognormal first, unless the Weibull is named or clearly better."""
        settings, history = self.settings, self.history
        named = None if settings.distribution in (None, "best") else str(settings.distribution).lower()
        if settings.shape is not None or settings.by_mode or named not in (None, *_FAMILIES):
            raise InputError("wear readings give a lognormal or a weibull life, with no --shape and no --by-mode")
        try:
            with progress.task("Fitting"):
                models = [fit_wear(self._readings, named or _FAMILIES[0])]
        except NoEstimate as error:
            raise NoEstimate(f"{history.reading.source}: {error}") from None
        with suppress(NoEstimate):
            models += [] if named else [fit_wear(self._readings, _FAMILIES[1], as_weibull(models[0]))]
        lead = 2 * (models[-1].log_likelihood - models[0].log_likelihood)
        return models[::-1] if lead > CLEAR_LEAD + 2 * math.log(self.among) else models

    def _as_fit(self, model: WearModel) -> Fit:
        lifetime, (covariance, sharing) = model.lifetime(), pooled_doubt(model, self.history.vehicles)
        terms = (
            np.array([[0, -1], [1, 0]])
            if lifetime.name == "weibull"
            else np.diag([1 / lifetime.parameters["sigma"], 1])
        )
        terms = terms @ sharing.widening if sharing else terms
        parts, coordinates = self.history.lives.units, Coordinates.around(lifetime, False)
        return Fit(lifetime, model.log_likelihood, parts, parts, coordinates, terms @ covariance @ terms.T)

    @cached_property
    def chosen(self) -> Fit:
        return self._as_fit(self.models[0])

    @cached_property
    def ranking(self) -> tuple[list[Fit], dict[str, str]]:
        others = [model for model in self.models if model.distribution != self.models[0].distribution]
        return sorted([self.chosen, *map(self._as_fit, others)], key=lambda fit: fit.aicc), {}

    @cached_property
    def tests(self) -> dict[str, GoodnessOfFit]:
        return {}

    @property
    def distribution(self) -> str:
        return self.chosen.lifetime.name

    @cached_property
    def damage(self) -> Fit | None:
        """At a constant rate, unless there are ten failures to tell a shape from."""
        lives = self.with_others or self.history.lives
        return fit_lifetime(lives, "weibull", None if lives.failures >= 10 else 1.0) if lives.failures else None

    @cached_property
    def lifetime(self) -> Lifetime:
        return with_damage(self.chosen.lifetime, self.damage.lifetime if self.damage else None)

    @cached_property
    def plausible_wear(self) -> list[Lifetime]:
        rng, count = np.random.default_rng(self.seed), self.settings.resamples
        vehicles, first = self.history.vehicles, self.models[0]
        sharing = pooled_doubt(first, vehicles)[1]
        # Readings tell families and paths apart by the body of the lives, and so say less of their tails.
        effect = _TEMPERING * (float(np.maximum(sharing.effects, 1).mean()) if sharing else 1.0)
        odds = np.array(
            [math.exp(min((model.log_likelihood - first.log_likelihood) / effect, 50)) for model in self.models]
        )
        counts = np.diff(np.round(np.cumsum(odds) / odds.sum() * count), prepend=0).astype(int)
        drawn = [
            draw
            for model, own in zip(self.models, counts, strict=True)
            for draw in plausible_wear(model, own, rng, vehicles)
        ]
        return [drawn[place] for place in rng.permutation(count)]

    @cached_property
    def plausible(self) -> list[Lifetime]:
        if self.damage is None:
            return self.plausible_wear
        damages = plausible_lifetimes(
            self.with_others or self.history.lives, self.damage, self.settings.resamples, self.seed
        )
        return list(map(with_damage, self.plausible_wear, damages))

    def sections_in(self, scenario: Scenario) -> dict[str, Any]:
        damage = scenario.wear.damage if scenario.wear else None
        lifetime = self.decisive if self.damage else with_damage(self.decisive, damage)
        unit = self.gauge.unit or (scenario.wear.unit if scenario.wear else "")
        return {"lifetime": lifetime, "wear": replace(self.gauge, damage=damage, unit=unit)}

    def processes_in(self, scenario: Scenario) -> list[Process]:
        damage = scenario.wear.damage if scenario.wear and not self.damage else None
        return [Process(with_damage(lifetime, damage)) for lifetime in self.plausible]

    @property
    def telling(self) -> int:
        return int(self.history.readings.is_telling.sum())

    def own_lives(self, parts: pd.Index, shares: Array) -> Array:
        return self.models[0].life_quantiles(shares)[self.history.table.index.get_indexer(parts)]

    @cached_property
    def gauge(self) -> Wear:
        table, record = self.history.table, self.history.gauged
        new, limit, model = float(table["new"].mean()), float(table["limit"].mean()), self.models[0]
        path = float(np.clip(model.estimates[BREAK_IN], -0.9, 0.9)), math.exp(model.estimates[POWER])
        return Wear(new, limit, model.error, record.step, record.unit, None, *path)

    @cached_property
    def wear(self) -> WearFindings:
        model, gauge, table = self.models[0], self.gauge, self.history.table
        median = float(self.chosen.lifetime.quantile(0.5))
        life = Interval(median, *limits(np.array([lifetime.quantile(0.5) for lifetime in self.plausible_wear]), median))
        price = float(table["price"].mean()) if "price" in table and table["price"].notna().any() else None
        with progress.task("Testing the fit"):
            checks = self.straightness, forecast(model)
        return WearFindings(
            gauge.unit,
            gauge.new or 0.0,
            gauge.limit or 0.0,
            len(model.readings.age),
            gauge.error,
            gauge.step,
            float(np.quantile(model.readings.most_worn / model.readings.allowance, 0.9)),
            model.strays,
            life,
            Interval(*(age / abs(gauge.span) for age in vars(life).values())),
            price,
            price and price / self.lifetime.mean,
            *checks,
            gauge.break_in * abs(gauge.span),
            gauge.power,
        )

    @property
    def is_rejected(self) -> bool:
        return bool(self.wear.forecast and not self.wear.forecast.holds)

    @cached_property
    def slopes(self) -> dict[str, float]:
        """Of log life, for each term of the covariates."""
        if self.design is None:
            return {}
        ranges = np.ptp(self.design.matrix(self.design.values), axis=0)
        own = self.models[0].estimates[SLOPES : SLOPES + len(ranges)] / ranges
        return dict(zip(self.design.names, own.tolist(), strict=True))

    def conditions(self, parts: pd.Index) -> tuple[Array, Array]:
        if self.design is None:
            return super().conditions(parts)
        offsets = self.design.matrix(self.design.values.loc[parts]) - self.design.matrix(self.at)
        return offsets, np.tile(list(self.slopes.values()), (2, 1))

    def summary(self) -> dict[str, Any]:
        regression = {"regression": {"coefficients": self.slopes, "at": self.at}} if self.design else {}
        damage = self.damage and {"distribution": "weibull", "parameters": self.damage.parameters}
        return super().summary() | {"wear": self.wear, "damage": damage} | regression

    def _fields(self) -> dict[str, Any]:
        return super()._fields() | {"rank_regression": None}

    def tables(self) -> dict[str, pd.DataFrame]:
        lives = self.models[0].life_quantiles(np.array([0.5, 0.025, 0.975]))
        parts = self.history.table[["row", "vehicle", "position", "serial", "age", "state"]]
        return {
            "fits": super().tables()["fits"],
            "parts": parts.assign(**dict(zip(("life", "low", "high"), lives.T, strict=True))),
        }


def sharing_a_break_in(fits: dict[str, WearFit]) -> dict[str, WearFit]:
    """The groups that seem to wear in a straight line, if another breaks in: young parts alone cannot show that."""
    paths = {}
    for name, fit in fits.items():
        with suppress(InputError):
            paths[name] = fit.models[0]
    if not any(model.estimates[BREAK_IN] > 0 for model in paths.values()):
        return {}
    return {name: replace(fits[name], breaks_in=True) for name, model in paths.items() if not model.bend}


def with_damage(wear: Lifetime, damage: Lifetime | None) -> Lifetime:
    return wear if damage is None else Competing({"wear": wear, "damage": damage}, ("damage",))


def path_text(fit: WearFit) -> str:
    gauge = fit.gauge
    if amount := f"{abs(gauge.break_in * gauge.span):.2g} {gauge.unit}".strip() if gauge.break_in else "":
        return (
            f"a break-in takes {amount} at once"
            if gauge.break_in > 0
            else f"parts read {amount} better than a line from new"
        )
    return f"wear {'speeds up' if gauge.power > 1 else 'slows'}, and follows age to the power {gauge.power:.2f}"
