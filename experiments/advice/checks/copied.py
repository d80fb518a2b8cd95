"""Was each reading measured? The reader leaves out those that an inspector seems to have copied."""

from functools import partial

import numpy as np

from experiments.advice.case import Case
from experiments.advice.checked import Checked, Sketch
from experiments.report.formatting import some_of


def copied(case: Case) -> tuple[Checked, Case] | None:
    history, found = case.history, partial(Checked, "copied", "Each reading was measured")
    if history is None or history.wear is None:
        return None
    if names := history.reading.copied:
        readings, unread = history.readings, history.table["age"][history.table["vehicle"].isin(names)].to_numpy()
        points = {"used": (readings.age, readings.worn), f"on {some_of(names, 3)}": (unread, np.zeros(len(unread)))}
        sketch = Sketch(f"Age ({case.scenario.age_unit})", f"Worn ({history.wear.unit})".removesuffix(" ()"), points)
        text = f"readings on {some_of(names)} had not moved, and were left out"
        return found("failed", text, "fair", sketch), case
    if history.vehicles is None or history.reading.options.slips == "keep":
        return found("untestable", "the vehicles were not compared"), case
    return found("passed", "every vehicle's parts show wear"), case
