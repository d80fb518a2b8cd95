"""The last guard, which knows no special case: does the fit give the use from a part that plain sums do?"""

import math
from functools import partial

import numpy as np

from analytic.lifetimes import Lifetime
from experiments.advice.case import Case
from experiments.advice.checked import Checked, Sketch
from experiments.advice.today import habit_in
from experiments.parts.wear import WearFit
from experiments.records.history import History
from experiments.records.vocabulary import State
from experiments.report.formatting import rounded

FAR_APART = 1.5
_FEWEST = 10


def totals(case: Case) -> tuple[Checked, Case] | None:
    if case.fit is None or case.repair_fit:
        return None
    found, unit = partial(Checked, "totals", "The fit agrees with the record's plain totals"), case.scenario.age_unit
    sums = _of_wear(case.fit) if isinstance(case.fit, WearFit) else _of_lives(case.fit.history, case.lifetime)
    if sums is None:
        return found("untestable", "too few parts have ended, beside those still running"), case
    fitted, low, high = sums
    plain = min(max(fitted, low), high)
    shown = rounded(high if plain == fitted else plain)
    text = f"the fit gives {rounded(fitted)} {unit} from a part, and plain sums give {shown}"
    if abs(math.log(fitted / plain)) < math.log(FAR_APART):
        return found("passed", text), case
    points = {name: (np.array([value]), np.zeros(1)) for name, value in (("fit", fitted), ("plain sums", plain))}
    return found("failed", text, "weak", Sketch(f"Use from a part ({unit})", "", points)), case


def _of_lives(history: History, lifetime: Lifetime) -> tuple[float, float, float] | None:
    """The use over the parts that ended, with and without those still running."""
    lives, table = history.lives, history.table
    ended = lives.failures + history.count(State.REMOVED)
    if ended < max(_FEWEST, 2 * (history.parts - ended)) or lives.has_intervals or (table["entry"] > 0).mean() > 0.3:
        return None
    habit, use = habit_in(table), float(lives.count @ (lives.lower - lives.entry))
    ages, shares = (habit.ages, habit.shares) if habit else ((math.inf,), (1.0,))
    fitted = float(np.array(shares) @ lifetime.limited_moment(1, np.minimum(ages, 3 * lives.last_age)))
    return fitted, use / history.parts, use / ended


def _of_wear(fit: WearFit) -> tuple[float, float, float] | None:
    """The use over the lives' worth of wear. A fleet's rate is that of its mean rate of wear, not of its mean life."""
    readings = fit.history.readings
    last = readings.take(readings.is_last)
    used_up = float(np.sum(fit.gauge.on_the_path(last.worn / last.allowance[last.part])))
    if used_up < 1:
        return None
    offsets, slopes = fit.conditions(fit.history.table.index[last.part])
    plain = float(last.age @ np.exp(-offsets @ slopes[0])) / used_up
    return 1 / float(np.mean(1 / fit.chosen.lifetime.quantile((np.arange(200) + 0.5) / 200))), plain, plain
