"""Is a row a life, or something that was done to a vehicle?"""

import numpy as np
import pandas as pd

from analytic.numerics import Array
from experiments.inputs.units import conversion
from experiments.records.cells.column import Column
from experiments.records.joining import Joined
from experiments.records.layout.cumulative import ask_about_ages
from experiments.records.layout.draft import Draft
from experiments.records.layout.identity import ask_about_periods, ask_about_snapshots
from experiments.records.layout.layout import Choice, Shape
from experiments.records.layout.meanings import looks_failed, looks_unfailed
from experiments.records.layout.roles import choose, find_date, find_vehicle, has_loose_age, is_dated
from experiments.records.layout.status import by_sense_of_order
from experiments.records.layout.tallies import LISTED, ask_about_more_lives, moves_with
from experiments.records.layout.wear import WEAR_ROLES
from experiments.records.vocabulary import ROLES, State, name_and_unit, ranks, state_of, suggests

_LIVES = ("age", "lower", "fitted", "fitted_on")
_STINT = ("fitted", "fitted_on", "removed", "removed_on")
_OF_A_VEHICLE = ("serial", "in_service", "current", "retired")
_USED = {
    Shape.WARRANTY: ("shipped", "returns"),
    Shape.COUNTS: ("age", "lower", "upper", "failures", "survivors", "remaining", "inspected", "unit"),
    Shape.SIDE_BY_SIDE: LISTED,
    Shape.LOG: ("vehicle", "position", "odometer", "date", "action", "event", "mode", "part", "unit", *_OF_A_VEHICLE),
    Shape.LIST: ("age",),
    Shape.WEAR: (
        *WEAR_ROLES,
        *_STINT,
        "vehicle",
        "position",
        "age",
        "odometer",
        "date",
        "event",
        "mode",
        "unit",
        "life",
    ),
}
_OF_A_TABLE = (*_LIVES, "upper", "removed", "current", "removed_on", "event", "entry", "count", "weight", "mode")


def settle_shape(draft: Draft) -> None:
    if not draft.has_any("shipped", "failures", *LISTED):
        _rows_or_lives(draft)
    draft.shape = _shape(draft)
    if draft.shape is not Shape.LOG:
        for key in ("failure_list", "merge_within"):
            if getattr(draft.stated, key) is not None and not isinstance(draft.table, Joined):
                raise draft.table.error(
                    f"--{key.replace('_', '-')} applies to a log with a row for each job, and this reads as a "
                    f"{draft.shape}; leave it out, or name the log's vehicle and its date or odometer with --column"
                )


def drop_unused_roles(draft: Draft) -> None:
    used = _USED.get(
        draft.shape, (*_OF_A_TABLE, "vehicle", "position", "reason", "unit", "serial", "life", "until", "retired")
    )
    if draft.shape is Shape.TABLE and (draft.settings.ages in ("snapshots", "periods") or draft.has("serial", "age")):
        find_date(draft)
        used += ("date",)
    elif draft.settings.ages == "cumulative" and draft.shape is Shape.COUNTS:
        used += ("vehicle",)
    draft.drop(*(set(draft.roles) - {*used, "price"}))
    if draft.has("age") and not draft.has("lower"):
        draft.drop("fitted", "removed", "current")


def _shape(draft: Draft) -> Shape:
    if draft.has("shipped"):
        return Shape.WARRANTY
    if draft.has_any(*LISTED):
        return Shape.SIDE_BY_SIDE
    if draft.has("failures") and draft.has_any("age", "lower"):
        return Shape.COUNTS
    if draft.has_any(*_LIVES):
        occupied = sum(
            bool(column.sample or (draft.table.has_header and column.header)) for column in draft.table.columns
        )
        return Shape.LIST if occupied == 1 and draft.has("age") else Shape.TABLE
    if draft.has_any("odometer", "date"):
        return Shape.LOG
    headers = ", ".join(repr(column.header[:40]) for column in draft.table.columns[:40] if column.header)
    raise draft.table.error(
        f"no column gives the lives. The columns are {headers}. Name them with --column ROLE=NAME: age (with event), "
        f"or fitted and removed, or for a log vehicle, and date or odometer. The roles are {', '.join(ROLES)}"
    )


def _rows_or_lives(draft: Draft) -> None:
    _ask_about_job_dates(draft)
    _ask_about_start_and_end(draft)
    _ask_about_spells(draft)
    if has_loose_age(draft) and (draft.has("fitted", "removed") or draft.is_stated("odometer")):
        draft.drop("age")
    _ask_about_odometers_or_age(draft)
    _ask_about_rival_date(draft)
    _ask_about_undated_orders(draft)
    if not draft.has_any(*_LIVES):
        _find_clock(draft)
    elif has_loose_age(draft) and draft.has("vehicle") and not draft.settings.ages:
        _ask_about_meter(draft)
    if draft.has("age") and not draft.has("life"):
        _ask_about_rival_age(draft)
        ask_about_snapshots(draft)
        ask_about_periods(draft)
        ask_about_ages(draft)
    if draft.has("life", "age") and not draft.is_stated("life"):
        return
    if draft.has_any(*_LIVES):
        draft.move("action", "event")
        ask_about_more_lives(draft)
    elif draft.has_any("odometer", "date"):
        find_vehicle(draft)
        draft.move("event", "action")


def _ask_about_undated_orders(draft: Draft) -> None:
    """As lives, a repair, an overhaul and an inspection would each count as a failure."""
    is_bare = draft.has("vehicle", "age") and not draft.has_any("event", "action", "odometer")
    is_bare = is_bare and not any(column.holds_dates for column in draft.table.columns)
    if is_bare and not draft.is_stated("age") and any(by_sense_of_order(draft)):
        draft.guess(
            f"These rows name kinds of work. What does {draft.header('age')!r} hold?",
            Choice("the machine's meter at each job", {"columns": {"odometer": draft.name("age"), "age": "none"}}),
            Choice("the life of a part", {"columns": {"age": draft.name("age")}}),
            blocks=True,
        )


def _ask_about_odometers_or_age(draft: Draft) -> None:
    """Beside two odometers, a `life` may number the treads, and an `age` be the vehicle's."""
    if not draft.has("age", "fitted", "removed") or "age" in draft.settings.columns:
        return
    ages, fitted, removed = (draft.numbers(draft.column(role)) for role in ("age", "fitted", "removed"))
    both = np.isfinite(ages + removed - fitted)
    if both.sum() > 5 and not np.corrcoef(ages[both], (removed - fitted)[both])[0, 1] > 0.7:
        choices = [
            Choice("from one odometer to the other", {"columns": {"age": "none"}}),
            Choice(f"as {draft.header('age')!r} says", {"columns": {"age": draft.name("age")}}),
        ]
        text = f"{draft.header('age')!r} does not follow the odometers. How long did each part last?"
        if suggests(draft.header("age"), "life_number") and np.nanmax(ages) < 10:
            draft.prove(**choices[0].options)
        else:
            draft.guess(text, *choices)


def _ask_about_rival_date(draft: Draft) -> None:
    """A date with few values beside one with many is that of a posting or a report."""
    if not draft.has("date") or "date" in draft.settings.columns or draft.has_any(*_LIVES):
        return
    days = len(np.unique(draft.days(draft.column("date"))))
    rivals = [
        place for place, column in draft.spare() if column.holds_dates and len(np.unique(draft.days(column))) > 3 * days
    ]
    if rivals:
        choose(
            draft,
            "date",
            [*rivals, *draft.roles["date"]],
            "Several columns hold dates. Which says when the work was done?",
        )


def _ask_about_spells(draft: Draft) -> None:
    """Rows that each begin where the same machine last failed are spells on its clock, whatever their headers."""
    roles = next((pair for pair in (("lower", "upper"), ("entry", "age")) if draft.has(*pair)), None)
    machines = draft.roles.get("vehicle") or [place for place, _ in draft.spare("identity") if draft.is_open("vehicle")]
    if roles is None or not machines or any(map(draft.is_stated, roles)) or not (failed := looks_failed(draft)).any():
        return
    start, end = (draft.numbers(draft.column(role)) for role in roles)
    if _follow_on(draft, start, end, machines[0], failed):
        first, last = map(draft.name, roles)
        meters = dict.fromkeys(roles, "none") | {
            "fitted": first,
            "removed": last,
            "vehicle": draft.table.name(machines[0]),
        }
        draft.prove(columns=meters)


def _ask_about_rival_age(draft: Draft) -> None:
    """Beside `operating hours`, an `age` may be the vehicle's years, and a `duration` that of the job."""
    if draft.is_stated("age"):
        return
    ages, unfailed = draft.numbers(draft.column("age")), looks_unfailed(draft)
    for place, column in draft.spare() if unfailed.any() and not unfailed.all() else ():
        same = draft.numbers(column) == ages if column.holds_numbers else unfailed
        if same[~unfailed].all() and not same[unfailed].all():  # a survivor has no time to failure, or one unseen
            others = draft.numbers(column)[unfailed]
            places = [place, *draft.roles["age"]]
            is_nearer = not np.isnan(others).any() and not (others > ages[unfailed]).any()
            text = (
                "Two columns agree on the failures, and not on the survivors. Which is the age that each part reached?"
            )
            choose(draft, "age", places if is_nearer else places[::-1], text)
            return
    if not suggests(draft.header("age"), "vague_age", "duration"):
        return
    rivals = [
        place
        for place, column in draft.spare()
        if "age" in ranks(column.header) and name_and_unit(column.header)[1] and column.holds_numbers
        if not moves_with(draft.numbers(column), ages)
    ]
    if rivals:
        places = (
            [*rivals, *draft.roles["age"]]
            if suggests(draft.header("age"), "duration")
            else [*draft.roles["age"], *rivals]
        )
        choose(draft, "age", places, "Several columns could be the part's age. Which is it?")


def _find_clock(draft: Draft) -> None:
    """No header names the lives. The table is a plain list, a log, or has them under an unknown name."""
    spare = list(draft.spare())
    if len(spare) == 1 and not draft.roles and not spare[0][1].holds_dates:
        draft.assign("age", spare[0][0])
        return
    if len(draft.roles) == 1 and not spare and not draft.has_any("odometer", "date"):
        draft.assign("age", *next(iter(draft.roles.values())))
        return
    numeric = [
        place
        for place, column in spare
        if column.holds_numbers
        and not suggests(column.header, "attribute", "identity")
        and len(np.unique(draft.numbers(column))) > min(2, len(draft.table.rows) - 1)
        and not (is_dated(column) or _numbers_the_jobs(draft, column))
    ]
    if draft.has_any("vehicle", "odometer", "action") or not numeric:
        find_date(draft)
    if numeric and not draft.has_any("odometer", "date") and draft.is_open("age"):
        choose(draft, "age", numeric, "No header names the age of each part. Which column holds it?", blocks=True)
    elif draft.has("vehicle", "date") and draft.is_open("odometer") and draft.is_open("age"):
        _ask_about_numbers(draft, numeric)


def _numbers_the_jobs(draft: Draft, column: Column) -> bool:
    """Tickets are numbered as they come, so they rise with the date through the whole file."""
    dated = next((column for _, column in draft.table.occupied if column.holds_dates), None)
    values = draft.numbers(column)
    if dated is None or len(values) < 10:
        return False
    return bool(
        np.mean(np.diff(values[np.lexsort([values, draft.days(dated)])]) > 0) > 0.9 and values.min() > np.ptp(values)
    )


def _ask_about_numbers(draft: Draft, places: list[int]) -> None:
    """Beside dates, numbers under an unknown name may be the vehicle's meter, or the lives themselves."""
    days, doing = draft.days(draft.column("date")), "action" if draft.has("action") else "event"
    states = set(map(state_of, draft.column(doing).words.among(draft.kept)[:100])) if draft.has(doing) else set()
    has_survivors = draft.has("event") and not draft.has("action") and not states & {State.FITTED, State.READING}
    for place in places:
        values, name = draft.numbers(draft.table.columns[place]), draft.table.name(place)
        steps, overall = _steps(draft, values, days), np.diff(values[np.lexsort([values, days])])
        # Order numbers rise too, but through the whole file.
        is_meter = len(steps) > 5 and (steps > 0).mean() > 0.9 and (overall < 0).mean() > 0.1
        is_life = has_survivors and (not len(steps) or (steps < 0).mean() > 0.2) and (overall < 0).mean() > 0.1
        if is_meter or is_life:
            role, meaning = ("odometer", "the vehicle's meter") if is_meter else ("age", "the life of the part")
            choices = [
                Choice("something else; lives run from date to date", {"columns": {role: "none"}}),
                Choice(meaning, {"columns": {role: name}}),
            ]
            is_likely = is_life and (not len(steps) or bool(states & {State.RUNNING, State.UNFAILED}))
            text = f"What does column {draft.table.columns[place].header!r} hold?"
            draft.guess(text, *(choices[::-1] if is_likely else choices))
            return


def _steps(draft: Draft, values: Array, days: Array | None) -> Array:
    """The change from each row to the next at the same place, in the order of the days or else of the file."""
    places = [draft.labels(role).codes[draft.kept] for role in ("vehicle", "position") if draft.has(role)]
    frame = pd.DataFrame({"value": values, "day": 0.0 if days is None else days})
    if days is not None:
        frame = frame.sort_values(["day", "value"])
    return frame["value"].groupby([pd.Series(place) for place in places]).diff().dropna().to_numpy()


def _ask_about_meter(draft: Draft) -> None:
    """`km` or `hours` beside a vehicle: a life, the vehicle's meter, or the hours that a job took."""
    doing = "action" if draft.has("action") else "event" if draft.has("event") else None
    words = draft.column(doing).words.among(draft.kept) if doing else []
    if any(state_of(word) in (State.FITTED, State.READING) for word in words[:100]):
        draft.move("age", "odometer")
        return
    dated = next((column for _, column in draft.spare() if column.holds_dates), None)
    dated = draft.column("date") if draft.has("date") else dated
    ages, days = draft.numbers(draft.column("age")), draft.days(dated) if dated else None
    steps, gaps = _steps(draft, ages, days), _steps(draft, days, days) if days is not None else ages[:0]
    # A life in hours fills much of the time between two rows of its vehicle. A job does not.
    in_days = conversion(
        name_and_unit(draft.header("age"))[1] or ("hours" if suggests(draft.header("age"), "duration") else ""), "days"
    )
    is_brief = bool(
        in_days and len(gaps) and np.isfinite(ages).any() and np.nanmedian(ages) * in_days < 0.02 * np.median(gaps)
    )
    if doing == "event" and not is_brief:
        return
    if (
        not is_brief
        and (doing or (dated and len(steps) > 5))
        and max((steps >= 0).sum(), (steps < 0).sum() * (not dated)) >= 0.8 * len(steps)
    ):
        draft.move("age", "odometer")
    elif dated and len(steps):
        choices = [
            Choice("the life of the part", {"columns": {"age": draft.name("age")}}),
            Choice("something else, such as labour; lives run from date to date", {"columns": {"age": "none"}}),
        ]
        are_orders = is_brief or any(draft.spare("text"))
        text = f"Each row has a vehicle and a date. What does column {draft.header('age')!r} hold?"
        draft.guess(text, *(choices[::-1] if are_orders else choices))
    if not draft.has("age"):
        find_date(draft)


def _ask_about_job_dates(draft: Draft) -> None:
    """A work order starts and ends too, but within days, and long before the next."""
    roles = ("fitted_on", "removed_on")
    if not draft.has("vehicle", *roles) or draft.has_any("lower", "fitted") or any(map(draft.is_stated, roles)):
        return
    if draft.is_stated("date"):
        draft.drop(*roles)
        return
    if (draft.has("age") and not has_loose_age(draft)) or not suggests(draft.header("fitted_on"), "job_date"):
        return
    began, ended = (draft.days(draft.column(role)) for role in roles)
    lengths, gaps = (ended - began)[np.isfinite(ended - began)], _steps(draft, began, began)
    if len(lengths) and len(gaps) and np.median(lengths) < 0.25 * np.median(gaps):
        first, second = map(draft.name, roles)
        draft.guess(
            f"Columns {draft.header(roles[0])!r} and {draft.header(roles[1])!r} lie close together, and far from the "
            "vehicle's next row. What starts and ends there?",
            Choice("a job; lives run from one job to the next", {"columns": {"date": first}}),
            Choice("the life of a part", {"columns": {"fitted_on": first, "removed_on": second}}),
        )
        draft.drop(*roles)


def _ask_about_start_and_end(draft: Draft) -> None:
    """Plain `start` and `stop` are odometers to a fleet, late entry to R, and an interval to Minitab."""
    if any(map(draft.is_stated, ("fitted", "removed", "lower", "upper", "entry", "age"))) or draft.has("lower"):
        return
    starts, ends = (
        [place for place, column in draft.table.occupied if suggests(column.header, hint) and column.holds_numbers]
        for hint in ("start", "end")
    )
    if len(starts) != 1 or len(ends) != 1 or draft.has("current") or (draft.has("age") and not has_loose_age(draft)):
        return
    first, last = (draft.table.columns[place] for place in (starts[0], ends[0]))
    start, end = draft.numbers(first), draft.numbers(last)
    if draft.has("age") and draft.roles["age"][0] not in (*starts, *ends):
        if not np.allclose(draft.numbers(draft.column("age")), end - start, rtol=0.01, equal_nan=True):
            return
        proved = True
    else:
        machines = [place for place, _ in draft.spare("identity")] if draft.is_open("vehicle") else []
        if machines and (failed := looks_failed(draft)).any() and _follow_on(draft, start, end, machines[0], failed):
            draft.assign("vehicle", machines[0])
        proved = draft.has("vehicle") and _follow_on(draft, start, end, draft.roles["vehicle"][0])
    names = draft.table.name(starts[0]), draft.table.name(ends[0])
    meters, late, interval = (
        Choice(meaning, {"columns": dict(zip(roles, names, strict=True))})
        for meaning, roles in (
            ("meter readings at fitting and at removal", ("fitted", "removed")),
            ("the part's age when watching began, and when it ended", ("entry", "age")),
            ("the ages between which the part failed", ("lower", "upper")),
        )
    )
    if proved:
        draft.prove(**meters.options)
        return
    if not draft.has_any("event", "action"):
        choices = [meters, interval, late] if draft.has("vehicle") else [interval, meters, late]
    else:
        as_in_r = suggests(last.header, "stop") or suggests(first.header, "own_age") or draft.has("entry")
        choices = [late, meters] if as_in_r else [meters, late]
    draft.guess(f"What do columns {first.header!r} and {last.header!r} hold?", *choices)


def _follow_on(draft: Draft, start: Array, end: Array, place: int, failed: Array | None = None) -> bool:
    """Whether most rows start where another of the same vehicle ended; or if given, most failures are so followed."""
    labels = draft.labels("vehicle") if draft.has("vehicle") else draft.table.columns[place].labels
    vehicles = labels.codes[draft.kept]
    starts, ends = (pd.MultiIndex.from_arrays([vehicles, values]) for values in (start, end))
    if failed is not None:
        return bool(ends[failed].isin(starts).mean() > 0.5)
    return bool(starts.isin(ends).sum() > max(1, (len(start) - len(np.unique(vehicles))) / 2))
