"""Which column holds what, going by the header and by the kind of cells below it."""

import re

import numpy as np

from experiments.inputs.units import known_unit
from experiments.records.cells.column import Column
from experiments.records.layout.draft import Draft
from experiments.records.layout.layout import TOO_IMPOSSIBLE, Choice, Doubt, Shape
from experiments.records.vocabulary import LOOSE, NAMED_ROLES, is_value, name_and_unit, ranks, suggests, word_of

_NUMERIC = ("age", "entry", "count", "lower", "upper", "odometer", "current")


def name_bare_columns(draft: Draft) -> None:
    """Without a header, only a plain list of lives can be understood unaided."""
    table = draft.table
    if table.has_header or draft.roles:
        return
    occupied = [place for place, column in enumerate(table.columns) if (column.cells != "").any()]
    if len(occupied) > 1:
        raise table.error(
            "there is no header that says what the columns are; add one such as age,event, "
            "or name them by number: --column age=1 --column event=2"
        )
    if table.delimiter and all(re.fullmatch(r"\d+,[01]", cell) for cell in table.columns[occupied[0]]):
        raise table.error("rows such as 12,1 could be an age and an event, or one decimal number; add a header row")
    draft.assign("age", occupied[0])


def by_header(draft: Draft) -> None:
    columns = draft.table.columns
    for place, column in draft.spare() if draft.is_open("unit") and len(draft.table.occupied) > 1 else ():
        if all(isinstance(cell, str) and len(cell) > 1 and known_unit(cell) for cell in column.sample):
            draft.assign("unit", place)
            break
    named = [(place, column) for place, column in enumerate(columns) if ranks(column.header)]
    measured = [place for place, column in named if ranks(column.header).keys() & {"age", "odometer"}]
    if len(measured) > 1:  # beside a distance, a `life` of 1, 2 or 3 is its number
        numbered = (place for place in measured if suggests(columns[place].header, "life_number"))
        counts = [place for place in numbered if set(map(word_of, columns[place].sample)) <= set("012345")]
        named = [pair for pair in named if pair[0] not in counts]
    for rank in range(LOOSE + 1):
        for role in filter(draft.is_open, NAMED_ROLES):
            taken = {place for places in draft.roles.values() for place in places}
            taken |= set() if role in ("vehicle", "position") else draft.aside
            rivals = [
                place
                for place, column in named
                if ranks(column.header).get(role) == rank and place not in taken and _could_be(role, rank, column)
            ]
            if len(rivals) > 1:
                rivals = [place for place in rivals if _suits(role, columns[place])] or rivals
            if len(rivals) > 1:
                names = " and ".join(repr(columns[place].header) for place in rivals[:8])
                choose(draft, role, rivals, f"Columns {names} could each be the {role}. Which is it?", blocks=True)
            elif rivals:
                draft.assign(role, rivals[0])
    _by_kind_of_cell(draft)


def choose(draft: Draft, role: str, places: list[int], text: str, *more: Choice, blocks: bool = False) -> None:
    draft.guess(text, *_choices(draft, role, places), *more, blocks=blocks)


def _choices(draft: Draft, role: str, places: list[int]) -> list[Choice]:
    return [
        Choice(f"{draft.table.columns[place].header!r} is the {role}", {"columns": {role: draft.table.name(place)}})
        for place in places[:8]
    ]


def _could_be(role: str, rank: int, column: Column) -> bool:
    if role in ("event", "action"):
        return not is_paperwork(column)
    if role in _NUMERIC and rank == LOOSE and column.sample and not column.holds_numbers:
        return role == "age" and (column.holds_dates or any(str(cell)[0].isdigit() for cell in column.sample))
    return not (role == "date" and rank == LOOSE and not is_dated(column))


def _suits(role: str, column: Column) -> bool:
    return column.holds_numbers if role in _NUMERIC else bool(column.sample)


def is_paperwork(column: Column) -> bool:
    """Whether the column holds the stage of a work order, such as "closed"."""
    words = set(map(word_of, column.sample))
    return bool(words) and all(is_value(word, "finished") or is_value(word, "unfinished") for word in words)


def is_dated(column: Column) -> bool:
    """Also by numbers such as 20230807, or under the name of a date by a spreadsheet's count of days."""
    if column.holds_dates or not column.sample:
        return column.holds_dates
    is_named = suggests(column.header, "dated") or "date" in ranks(column.header)
    form = r"(19|20)\d\d[01]\d[0-3]\d(\.0)?" + (r"|\d{5}([.,]\d+)?" if is_named else "")
    return all(re.fullmatch(form, str(cell)) for cell in column.sample)


def offer_other_columns(draft: Draft) -> None:
    """A header is only a guess. If the events then cannot be, another column may fill its role."""
    if draft.impossible < TOO_IMPOSSIBLE:
        return
    others = {
        "odometer": [place for place, column in draft.spare() if column.holds_numbers],
        "date": [place for place, column in draft.spare() if is_dated(column)],
        "vehicle": groupings(draft),
    }
    for role, places in others.items():
        if (
            draft.has(role)
            and places
            and (role == "vehicle" or not draft.is_crowded)
            and role not in draft.settings.columns
        ):
            choices = _choices(draft, role, [*draft.roles[role], *places[:4]])
            draft.doubts.append(Doubt(f"Which column is the {role}?", tuple(choices), is_latent=True))


def _by_kind_of_cell(draft: Draft) -> None:
    for role, dated in (("fitted", "fitted_on"), ("removed", "removed_on"), ("age", "date")):
        if draft.has(role) and not draft.is_stated(role) and is_dated(draft.column(role)):
            draft.move(role, dated)
            draft.drop(role)
    if draft.has("fitted_on") and not draft.has_any("removed_on", "fitted") and draft.shape is not Shape.WEAR:
        draft.move("date", "removed_on")
    _ask_about_day_numbers(draft)
    if draft.is_stated("lower") and draft.has("lower"):
        draft.move("age", "upper")
    wholes = ({"lower", "upper"}, {"fitted", "removed"}, {"fitted", "current"}, {"fitted_on", "removed_on"})
    complete = {role for whole in wholes if draft.has(*whole) for role in whole}
    if (
        draft.has("fitted_on")
        and is_dated(draft.column("fitted_on"))
        and ((draft.has("age") and draft.has("event")) or "fitted" in complete)
    ):
        complete.add("fitted_on")  # it shows whether lives change with the date
    if draft.shape is not Shape.WEAR:  # a reading gives a fitting its end
        draft.drop(*({"fitted", "removed", "fitted_on", "removed_on"} - complete))
    draft.drop(*({"lower", "upper"} - complete))


def _ask_about_day_numbers(draft: Draft) -> None:
    """Under plain `installed` and `removed`, numbers that all lie between 1982 and 2036 may be a spreadsheet's days."""
    roles = ("fitted", "removed")
    if not draft.has(*roles) or any(role in draft.settings.columns for role in roles):
        return
    is_plain = not any(name_and_unit(draft.header(role))[1] or suggests(draft.header(role), "meter") for role in roles)
    values = np.concatenate([draft.numbers(draft.column(role)) for role in roles])
    if is_plain and np.isfinite(values).any() and np.nanmin(values) > 30_000 and np.nanmax(values) < 50_000:
        first, last = map(draft.name, roles)
        draft.guess(
            f"What do the numbers in {first!r} and {last!r} stand for?",
            Choice("dates, as a spreadsheet counts them", {"columns": {"fitted_on": first, "removed_on": last}}),
            Choice("meter readings", {"columns": {"fitted": first, "removed": last}}),
        )


def has_loose_age(draft: Draft) -> bool:
    """Whether the age goes by a name such as `km`, `hours` or `duration`, which might be a meter or a job's length."""
    if not draft.has("age") or draft.is_stated("age"):
        return False
    return ranks(draft.header("age")).get("age") == LOOSE or suggests(draft.header("age"), "duration")


def ask_about_position(draft: Draft) -> None:
    """A `location` is as often the workshop, and each one would then get parts of its own."""
    if not draft.has("position") or draft.is_stated("position") or not suggests(draft.header("position"), "place"):
        return
    words = set(map(word_of, draft.column("position").sample))
    if not all(is_value(word, "position") for word in words):
        draft.guess(
            f"What does column {draft.header('position')!r} name?",
            Choice("where the vehicle was; it has one such part", {"columns": {"position": "none"}}),
            Choice(
                "places on a vehicle, each with a part of its own", {"columns": {"position": draft.name("position")}}
            ),
        )


def find_date(draft: Draft) -> None:
    """Takes a column of dates for the date of a log, whatever its name."""
    dated = [place for place, column in draft.spare() if is_dated(column)] if draft.is_open("date") else []
    dated.sort(key=lambda place: -np.count_nonzero(draft.table.columns[place].cells != ""))
    if len(dated) > 1:
        choose(draft, "date", dated, "Several columns hold dates. Which says when the work was done?")
    elif dated:
        draft.assign("date", dated[0])


def groupings(draft: Draft) -> list[int]:
    """The unused columns that could name a machine, likeliest first: their values repeat, and describe no part."""
    rows = np.count_nonzero(draft.kept)
    found = []
    for place, column in draft.spare():
        describes = suggests(column.header, "attribute", "brand", "part", "text", "side", "weight")
        if (describes and not suggests(column.header, "identity")) or is_dated(column) or is_paperwork(column):
            continue
        is_measure = any(isinstance(cell, float) and not cell.is_integer() for cell in column.sample)
        if not is_measure and not (column.holds_numbers and column.decimal_marks):
            found += [place] if len(column.labels.among(draft.kept)) < rows else []
    return sorted(found, key=lambda place: not suggests(draft.table.columns[place].header, "identity"))


def find_vehicle(draft: Draft) -> None:
    if not draft.is_open("vehicle"):
        return
    places = groupings(draft)
    named = [place for place in places if suggests(draft.table.columns[place].header, "identity")]
    if len(named) == 1:
        draft.assign("vehicle", named[0])
        return
    one = Choice("every row is about one machine", {"columns": {"vehicle": "none"}})
    text = "No header names the vehicle or machine of each row. Which column does?"
    choose(draft, "vehicle", places, text, one, blocks=True)


def find_merged_labels(draft: Draft) -> None:
    """A sheet with merged cells, once saved as text, names each vehicle only in the first of its rows."""
    if not draft.has("vehicle"):
        return
    labels = draft.column("vehicle").labels
    named = labels.codes[~(blank := labels.holds(""))]
    if not blank[0] and blank.mean() >= 0.4 and len(np.unique(named)) == len(named):
        draft.fills_down = True
        draft.notes.append(
            f"Each name in column {draft.header('vehicle')!r} was taken to hold for the empty cells below it."
        )
