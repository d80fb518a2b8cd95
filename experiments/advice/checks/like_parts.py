"""Has a vehicle one such part? The failures of several, logged with no position, look as if they came at random."""

from functools import partial

import numpy as np

from experiments.advice.case import Case
from experiments.advice.checked import Checked, Sketch
from experiments.parts.like_parts import LikePartsFit
from experiments.records.layout.layout import Shape

_NO_WEAR = 1.5
"""The ratio of a late hazard to an early one, below which several parts could hide."""


def like_parts(case: Case) -> tuple[Checked, Case] | None:
    history, found = case.history, partial(Checked, "like_parts", "A vehicle has one such part")
    if (
        history is None
        or history.reading.layout != Shape.LOG
        or "position" in history.reading.columns
        or case.repair_fit
    ):
        return None
    if isinstance(case.fit, LikePartsFit):
        failures = history.table[np.isfinite(history.table["upper"])]
        times = failures["fitted"] + failures["age"] if "fitted" in failures else failures["ended_on"]
        counts = {
            str(name): (np.sort(own) - own.min(), np.arange(len(own)))
            for name, own in list(times.groupby(failures["vehicle"]))[:4]
        }
        sketch = Sketch(f"Use of the vehicle ({case.scenario.age_unit})", "Failures so far", lines=counts)
        text = (
            f"it {'has' if history.reading.options.parts_per_vehicle else 'is guessed to have'} {history.like_parts}, "
            "so one part's life is inferred from the rhythm of their failures, and rates are for one; to follow an "
            "age, log each position"
        )
        return found("failed", text, "fair", sketch), case
    if history.reading.settings.get("parts_per_vehicle"):
        return found("passed", "you said so"), case
    early, late = case.lifetime.hazard(case.lifetime.quantile(np.array([0.1, 0.7])))
    if late > 2 * _NO_WEAR * early:
        return found("passed", "the gaps between failures show wear, which those of several parts would hide"), case
    text = "one such part to a vehicle was assumed; several would hide their wear, so give --parts-per-vehicle"
    return found("untestable", text, "fair"), case
