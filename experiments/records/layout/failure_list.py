"""A second file that lists the failures among a log's replacements."""

import numpy as np

from analytic.numerics import Array
from experiments.inputs.settings import ReadingOptions
from experiments.records.cells.source import Source
from experiments.records.cells.table import Table
from experiments.records.layout.draft import Draft
from experiments.records.layout.formats import settle_dates, settle_decimals
from experiments.records.layout.layout import Failures, Shape
from experiments.records.layout.roles import by_header, find_date, is_paperwork
from experiments.records.lives.rows import Rows
from experiments.records.vocabulary import folded


def read_failure_list(log: Draft, source: Source) -> None:
    """Its columns go by the log's names or the usual ones, and the log's filters apply to it where they can."""
    if len(source.sheets) > 1:
        raise source.table(ReadingOptions()).error("a failure list must be the only table in its workbook")
    names = {role: log.header(role) for role in ("vehicle", "position", "date", "odometer", "mode") if log.has(role)}
    table = source.table(ReadingOptions(columns=dict(names)))
    headers = [folded(column.header) for column in table.columns]
    shared = {role: name for role, name in names.items() if headers.count(folded(name)) == 1}
    where, certain = dict[str, tuple[str, ...]](), True
    for chosen in (
        condition
        for condition in log.filters
        if condition.picks == "rows" and not is_paperwork(log.table.columns[condition.column])
    ):
        holding = [place for place, column in enumerate(table.columns) if column.matching(chosen.wanted).any()]
        same = [place for place in holding if headers[place] == folded(log.table.columns[chosen.column].header)]
        where |= {table.name(place): chosen.wanted for place in (same or holding)[:1]}
        certain &= bool(holding)
    draft = Draft(table, ReadingOptions(columns=dict(shared), where=where, decimal=log.settings.decimal))
    by_header(draft)
    draft.move("age", "odometer")
    find_date(draft)
    draft.drop(*(set(draft.roles) - {"mode", *names}))
    for needed in (["vehicle"] if log.has("vehicle") else [], [role for role in ("date", "odometer") if log.has(role)]):
        if needed and not draft.has_any(*needed):
            wanted = " or ".join(repr(names[role]) for role in needed)
            raise table.error(f"the failure list has no column for the {needed[0]}; call it {wanted}, as in the record")
    settle_decimals(draft)
    if draft.doubts:
        raise table.error(f"{draft.doubts[0].text} Make the failure list plain on that point")
    settle_dates(log, [draft.column("date")] if draft.has("date") else [])
    draft.prove(dates=log.settings.dates)
    draft.shape = Shape.LOG
    rows, kept = Rows(table, draft.freeze()), draft.kept
    if log.has("odometer"):
        rows.unit = Rows(log.table, log.freeze()).unit_of("odometer")
    rows.reject(rows.labels("vehicle").holds("") & draft.has("vehicle"), "has no value", "vehicle", skippable=False)
    log.failures = Failures(
        table.source,
        rows.labels("vehicle").cells[kept],
        rows.labels("position").cells[kept] if draft.has("position") else None,
        rows.days("date", skippable=False)[kept] if draft.has("date") else None,
        rows.ages("odometer", skippable=False)[kept] if draft.has("odometer") else None,
        np.asarray(rows.labels("mode").cells[kept]),
        certain,
        _parts(log, table)[kept] if log.freeze().has_several_parts else None,
    )


def _parts(log: Draft, table: Table) -> Array:
    """The column of the list that names most of the log's parts."""
    column = log.table.columns[log.by or 0]
    names = tuple(filter(None, column.labels.values))
    best = max(table.columns, key=lambda column: np.count_nonzero(column.matching(names)))
    if not best.matching(names).any():
        raise table.error(f"the failure list does not say which part failed; add the record's column {column.header!r}")
    return best.labels.cells
