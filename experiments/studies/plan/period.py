"""How far a plan looks ahead."""

import math
from dataclasses import dataclass

from analytic.errors import InputError, require_number
from experiments.inputs.scenario import Scenario
from experiments.inputs.units import conversion
from experiments.parts.usage import Whereabouts
from experiments.records.cells.dates import date_of
from experiments.report.formatting import age_text, number
from experiments.studies.forecast.running import daily_use

USUAL_DAYS = 30


@dataclass(frozen=True)
class Period:
    """A `length` of use for every part, or else so many `days` at each vehicle's own usage, from the day `today`.

    With a length, `days` is about how long that takes, or NaN.
    """

    length: float | None
    days: float
    today: float
    note: str = ""

    @property
    def as_of(self) -> str | None:
        return date_of(self.today) if math.isfinite(self.today) else None

    def text(self, unit: str) -> str:
        is_use = self.length and not self.note
        return age_text(self.length, unit, 3) if is_use or math.isnan(self.days) else f"{self.days:.0f} days"


def period_of(
    scenario: Scenario, period: float | None, days: float | None, vehicles: Whereabouts, life: float
) -> Period:
    unit, today, usage = scenario.age_unit, vehicles.last_day, vehicles.present_usage
    daily = daily_use(scenario, vehicles) if usage.empty else float(usage.mean())
    if period is not None and days is not None:
        raise InputError("give either --period or --days")
    if period is not None:
        require_number("period", period, above=0)
        return Period(period, period / daily, today)
    if days is not None:
        require_number("days", days, above=0)
    said = f"The period is {days or USUAL_DAYS:g} days at"
    if not usage.empty:
        paces = f"from {number(usage.min(), 3)} to {number(usage.max(), 3)} {unit} a day"
        return Period(None, days or USUAL_DAYS, today, f"{said} each vehicle's own usage in the record, {paces}.")
    if math.isfinite(daily) and (scenario.fleet or days):
        if math.isclose(daily, conversion("days", unit) or 0, rel_tol=1e-3) and unit != "hours":
            return Period((days or USUAL_DAYS) * daily, days or USUAL_DAYS, today, said.removesuffix(" at") + ".")
        return Period(
            (days or USUAL_DAYS) * daily, days or USUAL_DAYS, today, f"{said} {number(daily, 3)} {unit} a day."
        )
    if days:
        raise InputError("--days needs the daily usage of a [fleet]; add one, or give --period in the unit of age")
    note = "The period is a tenth of the mean life; set your own with --period."
    return Period(life / 10, life / 10 / daily, today, note)
