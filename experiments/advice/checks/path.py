"""Does wear go in a straight line from the new part? Where it clearly does not, the fit follows its path."""

from functools import partial

import numpy as np

from experiments.advice.case import Case
from experiments.advice.checked import Checked, Sketch
from experiments.parts.wear import WearFit, path_text

_FAR = 1.25


def path(case: Case) -> tuple[Checked, Case] | None:
    if not isinstance(fit := case.fit, WearFit):
        return None
    found, readings = partial(Checked, "path", "Wear goes in a straight line"), fit.history.readings
    if (line := fit.straightness) is None:
        return found("untestable", "the straightness of the paths could not be tested", "fair"), case
    is_far = not 1 / _FAR < line.life_ratio < _FAR
    if not fit.models[0].bend and not (is_far and not line.low < 1 < line.high):
        return found("passed", f"it follows age to a power between {line.low:.2f} and {line.high:.2f}"), case
    worn, median = np.linspace(fit.gauge.break_in, 1, 50), float(fit.chosen.lifetime.quantile(0.5))
    points = {"readings": (readings.age, readings.worn / readings.allowance[readings.part])}
    sketch = Sketch(
        f"Age ({case.scenario.age_unit})",
        "Share worn",
        points,
        {"median part": (np.append(0, median * fit.gauge.on_the_path(worn)), np.append(0, worn))},
    )
    if not fit.models[0].bend:
        return found(
            "untestable",
            f"a curve may fit better, and would make lives {line.life_ratio:.2g} times as long",
            "weak",
            sketch,
        ), case
    text = f"{path_text(fit)}, and the advice follows that path"
    ages = fit.history.table["age"]
    goes_by_vehicle = (ages - ages.groupby(fit.history.table["vehicle"]).transform("mean")).var() < 0.2 * ages.var()
    if is_far and goes_by_vehicle and fit.gauge.power != 1 and np.mean(readings.counts > 1) < 0.2:
        text += "; but gentler duty on the vehicles that have run farther would look the same"
        return found("failed", text, "weak", sketch), case
    return found("failed", text, "fair", sketch), case
