"""Could every part be listed, or only those that failed by some age?"""

from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from analytic.fitting.likelihood import NoEstimate
from experiments.advice.case import Case
from experiments.advice.checked import Checked, Sketch
from experiments.parts.truncated import TruncatedFit, fit_truncated
from experiments.report.formatting import counted

_FEWEST, _MANY_UNLISTED = 20, 0.05


def truncation(case: Case) -> tuple[Checked, Case] | None:
    if not case.has_lives or case.fit is None or case.repair_fit:
        return None
    found, fit = partial(Checked, "truncation", "Parts are listed however long they last"), case.fit
    history, table = fit.recorded, fit.recorded.table
    if not isinstance(fit, TruncatedFit):
        if history.lives.failures < history.lives.units:
            return found("passed", "the record has parts that had not failed"), case
        if not (case.plain_fit and history.is_dated and history.lives.failures >= _FEWEST):
            return found("untestable", "every part failed, and nothing tells whether others lasted unlisted"), case
        days = (table["ended_on"] - table["watched_on"]).clip(lower=0.5)
        until = table["age"] + (table["age"] - table["entry"]) / days * (table["ended_on"].max() - table["ended_on"])
        with suppress(NoEstimate):
            fit = fit_truncated(replace(history, table=table.assign(until=until)), fit.settings, fit.seed, fit.among)
        if not isinstance(fit, TruncatedFit) or fit.unlisted < max(3, _MANY_UNLISTED * history.lives.failures):
            return found("passed", "nearly all parts had time to fail before the record ends"), case
    table = fit.recorded.table[np.isfinite(fit.recorded.table["until"])]
    until, reach = table["until"].to_numpy(), np.array([0, table["age"].max()])
    labels = (f"{name} ({case.scenario.age_unit})" for name in ("Listed if it failed by", "Age at failure"))
    sketch = Sketch(*labels, {"failures": (until, table["age"].to_numpy())}, {"the limit": (reach, reach)})  # type: ignore[call-arg, arg-type]
    unlisted = counted(round(fit.unlisted), "part")
    text = f"only failures before some age are listed, so the fit allows for about {unlisted} that lasted"
    return found("failed", text, "fair", sketch), case.with_fit(fit)
