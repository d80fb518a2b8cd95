"""A register of what was installed when, joined to a list of what then happened to it."""

import datetime

import numpy as np

from experiments.records.cells.dates import date_of, day_of
from experiments.records.joining import Joined
from experiments.records.layout.draft import Draft
from experiments.records.layout.events import values_of
from experiments.records.layout.layout import Choice, Shape
from experiments.records.layout.roles import choose
from experiments.records.vocabulary import ranks, suggests


def claim_register(draft: Draft) -> None:
    """Assets that seldom fail each have one life. Those that are worked on again and again make a log."""
    table = draft.table
    if not isinstance(table, Joined):
        return
    found = {
        role: place for place, column in draft.spare() if place in table.looked_up for role in ranks(column.header)
    }
    listed = [(place, column) for place, column in draft.spare() if place not in table.looked_up]
    if any(ranks(column.header).keys() & {"fitted", "fitted_on"} for _, column in listed if not column.holds_numbers):
        return
    if all(role in found and table.columns[found[role]].holds_numbers for role in ("fitted", "removed")):
        return  # each of its rows is a whole life, so its status is that of the life
    installed = [
        place
        for role in ("fitted_on", "fitted")
        if (place := found.get(role)) is not None and table.columns[place].holds_dates
    ]
    own = [(place, column) for place, column in draft.spare() if place in table.looked_up]
    for place, column in own if draft.is_open("retired") else ():
        if column.holds_dates and (
            suggests(column.header, "retired") or ranks(column.header).keys() & {"removed_on", "removed"}
        ):
            draft.assign("retired", place)
    others = [
        place for place, column in own if suggests(column.header, "laid") and (place,) != draft.roles.get("retired")
    ]
    installed = list(draft.roles.get("fitted_on", installed or others))
    draft.aside |= {place for place, column in own if ranks(column.header).keys() & {"event", "action"}}  # of the asset
    key, keys = table.name(table.key), table.columns[table.key].labels.codes[table.is_own]
    repeats = len(keys) / max(len(np.unique(keys)), 1)
    has_meter = any("odometer" in ranks(column.header) for _, column in listed)
    is_a_log = draft.has("date") or has_meter or not installed
    if not is_a_log:
        dated = [place for place, column in listed if column.holds_dates]
        dated.sort(key=lambda place: np.nanmean(draft.days(table.columns[place])))  # paperwork comes after the event
        named = [place for place in dated if suggests(table.columns[place].header, "failure_date")]
        if len(named) != 1 and len(dated) > 1 and draft.is_open("removed_on") and repeats <= 1.5:
            choose(draft, "removed_on", dated, "Several columns hold dates. Which says when it failed?")
        if not (dated := [*draft.roles.get("removed_on", ()), *named, *dated]):
            return
        when = table.name(dated[0])
        choices = [
            Choice("each asset's first failure", {"columns": {"removed_on": when}}),
            Choice("jobs on a part, each of which renews or repairs it", {"columns": {"date": when}}),
        ]
        if draft.is_stated("removed_on") or repeats == 1:
            draft.prove(**({} if draft.has("removed_on") else choices[0].options))
        else:
            draft.drop("removed_on")
            text = f"Some values of {key!r} are listed several times. What is to be fitted?"
            draft.guess(text, *(choices[::-1] if repeats > 1.5 else choices))
        is_a_log = draft.has("date")
    if is_a_log:
        draft.drop("fitted_on", "removed_on")
        for role, places in (
            ("vehicle", [table.key]),
            ("in_service", installed[:1]),
            ("current", [found.get("current")]),
        ):
            if (
                draft.is_open(role)
                and places
                and places[0] is not None
                and (role != "vehicle" or _names_vehicles(table))
            ):
                draft.assign(role, places[0])
    else:
        draft.assign("fitted_on", installed[0])
        draft.assign("serial", table.key)
        draft.prove(refitted="new")


def _names_vehicles(table: Joined) -> bool:
    return not suggests(table.columns[table.key].header, "serial")


def ask_about_the_list(draft: Draft) -> None:
    """A list of failures is seldom as old as the register, and the years before it must not count as free of them."""
    began, happened = ("in_service", "date") if draft.shape is Shape.LOG else ("fitted_on", "removed_on")
    table = draft.table
    if not isinstance(table, Joined) or not draft.has(began, happened) or draft.roles[happened][0] in table.looked_up:
        return
    days = values_of(draft, happened)
    if draft.settings.watched_from or draft.shape is Shape.WEAR or not len(days := days[np.isfinite(days)]):
        return
    first, last = float(np.floor(days.min())), float(np.ceil(days.max()))
    reach = 3 * (last - first) / len(days)  # a gap that chance explains
    opened, closed = (day_of(f"{date_of(day)[:4]}-{end}", "") for day, end in ((first, "01-01"), (last, "12-31")))
    opened = opened if 0 < first - opened <= reach else first - 1
    closed = min(closed, max(day_of(datetime.date.today(), ""), last)) if closed - last <= reach else last
    end = {} if draft.settings.as_of or draft.shape is Shape.LOG else {"as_of": date_of(closed)}
    until = f" to {end['as_of']}" if end else ""
    choices = [
        Choice(f"from {date_of(opened)}{until}", {"watched_from": date_of(opened)} | end),
        Choice(f"from each installation{until}", {"watched_from": "start"} | end),
    ]
    per_vehicle = (last - first) * len(draft.labels("vehicle").values) / len(days) if draft.shape is Shape.LOG else 0
    is_as_old = first - np.nanmin(values_of(draft, began), initial=first) < per_vehicle
    text = f"The list runs from {date_of(first)} to {date_of(last)}. Over which time was everything recorded?"
    draft.guess(text, *(choices[::-1] if is_as_old else choices))
