"""What a column says that each part, or each job, cost."""

import re

import numpy as np
import pandas as pd

from experiments.records.cells.column import Column
from experiments.records.history import Prices
from experiments.records.layout.layout import Shape
from experiments.records.lives.rows import Rows
from experiments.records.lives.traits import mark_of, own_rows, telling
from experiments.records.vocabulary import suggests

_CURRENCY = re.compile(
    r"[A-Z]{0,2}[$]|[€£¥₹₩₺]|\b(?:EUR|USD|GBP|CHF|[AC]AD|AUD|NZD|[DNS][KOE]K|PLN|CZK|BRL|MXN|ZAR|INR|JPY|CNY|IDR)\b"
)


def prices_in(rows: Rows, lives: pd.DataFrame) -> Prices | None:
    """None unless one column plainly holds them. A part's price comes before a job's cost."""
    layout = rows.layout
    used = {place for places in layout.columns.values() for place in places} | set(layout.describing)
    spare = [place for place, _ in rows.table.occupied if place not in used and rows.table.has_header]
    found = list(layout.columns.get("price", ()))
    for hint in ("part_price", "job_cost"):
        found = found or [place for place in spare if suggests(_CURRENCY.sub("", rows.column(place).header), hint)]
    if len(found) != 1 or layout.shape not in (Shape.LOG, Shape.TABLE, Shape.WEAR):
        return None
    column = bare = rows.column(found[0])
    signs = {
        sign for cell in (column.header, *column.sample) if isinstance(cell, str) for sign in _CURRENCY.findall(cell)
    }
    if any(isinstance(cell, str) and _CURRENCY.search(cell) for cell in column.sample):
        cells = [_CURRENCY.sub("", cell).strip() if isinstance(cell, str) else cell for cell in column]
        bare = Column(column.header, np.array(cells, dtype=object))
    if len(signs) > 1 or not bare.holds_numbers:
        return None
    of_jobs = layout.shape is not Shape.WEAR and not suggests(_CURRENCY.sub("", column.header), "part_price")
    index = own_rows(rows, lives) if of_jobs else telling(rows, lives, column)
    values = bare.numbers(layout.decimals.get(found[0]) or mark_of(rows, bare)).values[index]
    paid = pd.Series(np.where((index >= 0) & (values > 0) & np.isfinite(values), values, np.nan), lives.index)
    return Prices(column.header, next(iter(signs), ""), of_jobs, paid) if paid.notna().any() else None
