"""The places on a vehicle that each hold one part at a time."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from analytic.numerics import Array
from experiments.records.lives.rows import Rows

NOWHERE = -1


@dataclass(frozen=True, eq=False)
class Slots:
    """`codes` has one for each row. A slot is a position, and in a log of several parts also one of `parts`."""

    codes: Array
    positions: Array
    parts: Array | None


def slots_of(rows: Rows) -> Slots:
    positions = rows.labels("position")
    nowhere = positions.holds("") | ~rows.kept
    if not rows.layout.has_several_parts or rows.layout.by is None:
        return Slots(np.where(nowhere, NOWHERE, positions.codes), positions.values, None)
    parts, size = rows.column(rows.layout.by).labels, len(positions.values)
    has_positions = np.bincount(parts.codes[~nowhere], minlength=len(parts.values)) > 0
    nowhere = (nowhere & has_positions[parts.codes]) | ~rows.kept
    codes, pairs = pd.factorize(parts.codes.astype(np.int64) * size + positions.codes)
    return Slots(np.where(nowhere, NOWHERE, codes), positions.values[pairs % size], parts.values[pairs // size])
