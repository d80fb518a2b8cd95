"""Are the recorded lives those of new parts? Where retreads are among them, the record itself gives their life."""

from dataclasses import replace
from functools import partial

import numpy as np

from analytic.fitting.change import two_scales
from analytic.retreading import Retreading
from experiments.advice.case import Case
from experiments.advice.checked import Checked, Sketch
from experiments.parts.renewal import FitResult, checked
from experiments.parts.wear import WearFit
from experiments.report.formatting import counted, percent

_FEWEST = 3
_found = partial(Checked, "retreads", "The recorded parts were new")


def retreads(case: Case) -> tuple[Checked, Case] | None:
    casing, history = case.scenario.casing, case.history
    if casing is None or history is None:
        return None
    table = history.table
    assumed = f"a retread is taken to last {percent(casing.life_factor)} as long"
    fit = case.fit if isinstance(case.fit, WearFit) else case.plain_fit
    if "tread" not in table or fit is None:
        return _found("untestable", f"no column is used to tell retreads from new parts, and {assumed}"), case
    is_retread, lives = table["tread"].to_numpy() > 0, history.by_row.at_midpoints()
    if not is_retread.any():
        return _found("passed", f"all were, and {assumed}"), case
    if isinstance(fit, WearFit):
        return _by_wear(case, fit, casing, assumed)
    factor, text = casing.life_factor, f"too few failed to tell their life, so {assumed}"
    if (failures := np.bincount(is_retread, lives.count * lives.failed, 2)).min() >= _FEWEST:
        both = two_scales(lives, is_retread)
        factor = float(f"{both.ratio:.3g}")
        # By about a standard error of the factor, which the plausible lifetimes do not carry.
        case = replace(case, retreads_margin=float(np.sqrt((1 / failures).sum()) / both.shape))
        text = f"they last {percent(factor)} as long, which takes the place of life_factor"
    stretch = np.where(is_retread, 1 / factor, 1.0)
    as_new = replace(history, table=table.assign(**{name: table[name] * stretch for name in ("age", "upper", "entry")}))
    model = checked(FitResult(as_new, fit.settings, fit.seed, among=fit.among, whole=fit.recorded))
    shares = {
        name: (np.sort(lives.lower[rows & lives.failed]), np.linspace(0, 1, np.count_nonzero(rows & lives.failed)))
        for name, rows in (("new", ~is_retread), ("retreads", is_retread))
    }
    sketch = Sketch(f"Age ({case.scenario.age_unit})", "Share of the failures", lines=shares)
    text = f"{counted(round(lives.count @ is_retread), 'part')} were retreads; {text}"
    return _found("failed", text, "fair", sketch), case.with_fit(model).having(
        retreading=replace(casing, life_factor=factor)
    )


def _by_wear(case: Case, fit: WearFit, casing: Retreading, assumed: str) -> tuple[Checked, Case]:
    is_retread = fit.history.table["tread"].to_numpy() > 0
    new, retreaded = np.bincount(is_retread, fit.history.readings.is_telling, 2)
    text = f"{counted(int(is_retread.sum()), 'part')} were retreads"
    if new < _FEWEST:
        return _found("failed", f"{text}, and too few others show wear, so all count as new; {assumed}", "weak"), case
    model = replace(fit, tells_retreads=True)
    case = case.with_fit(checked(model))
    if retreaded < _FEWEST:
        return _found("failed", f"{text}; too few show wear to tell their life, so {assumed}", "fair"), case
    wear = model.models[0]
    factor, place = float(f"{np.exp(wear.estimates[-1]):.3g}"), wear.free.index(len(wear.estimates) - 1)
    case = replace(case, retreads_margin=float(np.sqrt(wear.covariance[place, place])))
    text += f"; they last {percent(factor)} as long, which takes the place of life_factor"
    return _found("failed", text, "fair"), case.having(retreading=replace(casing, life_factor=factor))
