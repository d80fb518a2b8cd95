"""The decimal mark of each column of numbers, and the order of day, month and year."""

from collections.abc import Iterable

from experiments.records.cells.column import Column
from experiments.records.cells.numbers import decimal_marks, parse_number
from experiments.records.layout.draft import Draft
from experiments.records.layout.layout import Choice, Shape

_WORDS = ("event", "action", "mode", "vehicle", "position", "part", "reason", "unit", "serial")
_DATES = ("date", "fitted_on", "removed_on", "in_service", "retired")
_ORDERS = {"dmy": "day, month, year", "mdy": "month, day, year", "ymd": "year, month, day"}


def settle_decimals(draft: Draft) -> None:
    places = [place for role, own in draft.roles.items() if role not in (*_WORDS, *_DATES) for place in own]
    places += [place for place in draft.covariates if draft.table.columns[place].holds_numbers]
    shown = {place: _marks(draft, draft.table.columns[place]) for place in places}
    elsewhere = {mark for marks in shown.values() for mark in marks} - {"?"}
    for place, marks in shown.items():
        header, own = draft.table.columns[place].header, set(marks) - {"?"}
        if draft.settings.decimal or not marks:
            draft.decimals[place] = draft.settings.decimal or "."
        elif len(own) > 1:
            raise draft.table.error(
                f"column {header!r} holds both {marks['.']!r} and {marks[',']!r}; make the decimal marks agree"
            )
        elif own:
            draft.decimals[place] = own.pop()
        elif len(elsewhere) == 1 or ("." in marks["?"] and draft.table.delimiter not in (";", None)):
            draft.decimals[place] = mark = next(iter(elsewhere)) if len(elsewhere) == 1 else "."
            value, _ = parse_number(marks["?"], mark) or (0, "")
            draft.notes.append(f"{marks['?']!r} in column {header!r} was read as {value:g}; --decimal changes that.")
        else:
            draft.decimals[place] = _ask_about_mark(draft, header, marks["?"])


def _marks(draft: Draft, column: Column) -> dict[str, str]:
    marks = column.decimal_marks
    return decimal_marks(column.cells[draft.kept]) if {".", ","} <= marks.keys() and draft.filters else marks


def _ask_about_mark(draft: Draft, header: str, cell: str) -> str:
    mark, other = ",." if "," in cell else ".,"
    draft.guess(
        f"Column {header!r} is ambiguous: in {cell!r} the {mark!r} may mark thousands or decimals. Which is it?",
        Choice("thousands", {"decimal": other}),
        Choice("decimals", {"decimal": mark}),
        blocks=True,
    )
    return other


def settle_dates(draft: Draft, more: Iterable[Column] = ()) -> None:
    """From any date that can be read one way only."""
    columns = [*(draft.column(role) for role in _DATES if draft.has(role)), *more]
    columns += [draft.column("event")] if draft.has("event", "fitted_on") and draft.column("event").holds_dates else []
    unclear = next((column for column in columns if "?" in column.date_orders), None)
    if draft.settings.dates or unclear is None:
        return
    shown = {order: cell for column in columns for order, cell in column.date_orders.items() if order != "?"}
    example = unclear.date_orders["?"]
    if len(shown) == 1 and "ymd" not in shown:
        draft.prove(dates=next(iter(shown)))
        return
    if not shown and "." in example[:3]:  # nobody puts the month first between dots
        draft.prove(dates="dmy")
        return
    examples = " and ".join(map(repr, dict.fromkeys(shown.values()))) or repr(example)
    text = f"Column {unclear.header!r} is ambiguous: {examples} does not settle the order of day, month and year."
    if draft.has_any("age", "lower", "fitted") and not draft.settings.as_of:  # the ages come from elsewhere
        draft.drop(*_DATES)
        draft.notes.append(f"The dates were not used. {text} Give --dates dmy or --dates mdy to use them.")
        return
    orders = ["dmy", "mdy", *(["ymd"] if "ymd" in shown else [])]
    draft.guess(f"{text} Which is it?", *(Choice(_ORDERS[order], {"dates": order}) for order in orders), blocks=True)


def drop_unreadable_dates(draft: Draft) -> None:
    """Where the ages come from other columns, a bad date is no reason to refuse the record."""
    if (
        not draft.has("fitted_on")
        or draft.shape is Shape.WEAR
        or not draft.has_any("age", "lower", "fitted")
        or draft.settings.as_of
    ):
        return
    for column in map(draft.column, filter(draft.has, ("fitted_on", "removed_on"))):
        wrong = (column.days(draft.settings.dates or "dmy") == float("inf")) & draft.kept
        if wrong.any():
            row = draft.table.rows[wrong.argmax()]
            draft.notes.append(f"The dates were not used: in row {row}, column {column.header!r} is not a date.")
            draft.drop(*_DATES)
            return
