"""One audit of the events, for every shape.

A clock runs forward at a possible pace, a date lies in the record's span, and a place holds one part at a time.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import pandas as pd

from analytic.numerics import Array
from experiments.records.cells.dates import date_of
from experiments.records.joining import Joined
from experiments.records.layout.draft import Draft
from experiments.records.layout.events import along, events_of, places_of, role_of, stints_of, values_of
from experiments.records.layout.layout import Choice, Shape
from experiments.records.lives.identity import opens
from experiments.records.vocabulary import State
from experiments.report.formatting import rounded

_YEAR, _FEWEST, _FEWEST_STEPS, _MOST_SLIPS, _SHOWN = 365.25, 15, 5, 500, 4


@dataclass(frozen=True, eq=False)
class Slip:
    """A value in these rows that is out of line. `likely` is what the other events suggest, or NaN."""

    role: str
    index: Array
    likely: float
    why: str
    is_clear: bool = True


def audit(draft: Draft) -> None:
    if draft.shape not in (Shape.LIST, Shape.TABLE, Shape.LOG, Shape.WEAR):
        return
    events = events_of(draft)
    # One slip shows in several ways, so the surest check that finds any speaks for them.
    checks = (_off_the_pace, _out_of_order, _digits, _broken_links, _lone_jobs, _far_the_longest, _odd_position)
    slips = next(filter(None, (list(check(draft, events)) for check in checks)), [])
    slips = _once_each(slips + _after_the_end(events))
    if (crowded := _crowded(draft)) > draft.impossible:
        draft.impossible, draft.is_crowded = crowded, True
    if slips:
        _ask(draft, slips)
    if isinstance(draft.table, Joined) and draft.shape is Shape.LOG and draft.has("odometer", "date", "vehicle"):
        _fill_odometers(draft, events, slips)


def _once_each(slips: list[Slip]) -> list[Slip]:
    return list({(slip.role, slip.index[0]): slip for slip in reversed(slips)}.values())[::-1]


def _ask(draft: Draft, slips: list[Slip]) -> None:
    def shown(slip: Slip) -> str:
        index, is_date = slip.index[0], slip.role in ("date", "fitted_on", "removed_on")
        value, vehicle = values_of(draft, slip.role)[index], draft.labels("vehicle") if draft.has("vehicle") else None
        place = f"row {draft.row(index, slip.role)}"
        place += f" (and {len(slip.index) - 1:,} more)" if len(slip.index) > 1 else ""
        place += f", vehicle {vehicle.values[vehicle.codes[index]]}" if vehicle else ""
        text = (
            f"In {place}, {draft.header(slip.role)!r} is {date_of(value) if is_date else f'{value:,.10g}'}, {slip.why}"
        )
        if math.isnan(slip.likely):
            return f"{text}."
        return f"{text}; the other rows suggest {date_of(slip.likely) if is_date else rounded(slip.likely, 4)}."

    for slip in slips:
        draft.doubted[int(slip.index[0]), draft.roles[slip.role][0]] = shown(slip)
    text = " ".join(map(shown, slips[:_SHOWN]))
    text += f" So are {len(slips) - _SHOWN:,} more values." if len(slips) > _SHOWN else ""
    if draft.settings.slips is None:
        instead = "leave it out" if all(math.isnan(slip.likely) for slip in slips) else "go by the other rows"
        choices = [Choice(f"a slip; {instead}", {"slips": "omit"}), Choice("it is right", {"slips": "keep"})]
        is_likely = any(slip.is_clear for slip in slips)
        draft.guess(f"{text} Is that a slip?", *(choices if is_likely else choices[::-1]))
    if draft.settings.slips == "omit":
        draft.notes.append(f"{text} Such values were not used; correct them in the file.")
        for mend in slips:
            draft.mended.append((draft.roles[mend.role][0], mend.index, mend.likely))


def _slips_at(events: pd.DataFrame, point: pd.Series, value: str, likely: float, why: str) -> Iterator[Slip]:
    same = events[(events["vehicle"] == point["vehicle"]) & (events[value] == point[value])]
    other = "day" if value == "clock" else "clock"
    for kind, own in same[same[other].isna() | (same[other] == point[other])].groupby("kind"):
        yield Slip(role_of(int(kind), value), own["index"].to_numpy(), likely, why)


def _pace(points: pd.DataFrame) -> tuple[Array, Array, Array]:
    """Of each step from one event of a vehicle to its next: the use, the days, and the logs of the usable paces."""
    is_step = np.diff(points["vehicle"]) == 0
    used, days = (np.where(is_step, np.diff(points[name]), 0.0) for name in ("clock", "day"))
    moved = (used > 0) & (days >= 1)
    return used, days, np.log(used[moved] / days[moved])


def _off_the_pace(draft: Draft, events: pd.DataFrame) -> Iterator[Slip]:
    """An event whose clock leaps or falls, where the events before and after it agree with each other."""
    points = events[(events["vehicle"] >= 0) & events["clock"].notna() & events["day"].notna()]
    points = points.iloc[np.lexsort([points[name] for name in ("clock", "day", "vehicle")])]
    used, days, logs = _pace(points)
    if len(logs) < _FEWEST_STEPS:
        return
    usual = float(np.median(logs))
    most = float(np.clip(math.exp(9 * np.median(np.abs(logs - usual))), 2.5 if len(logs) >= _FEWEST else 8, 20))
    is_wrong = (used < 0) | (used > most * math.exp(usual) * (days + 7))
    draft.impossible = float(is_wrong.sum() / np.count_nonzero(np.abs(used) + days))
    if is_wrong.sum() > min(max(2, 0.15 * len(logs)), _MOST_SLIPS):
        return
    for vehicle in pd.unique(points["vehicle"].to_numpy()[1:][is_wrong]):
        own = points[points["vehicle"] == vehicle].drop_duplicates(["clock", "day"])
        while len(own) > 1:
            paces = _pace(own)[2]
            pace = math.exp(np.median(paces) if len(paces) > 2 else usual)
            if (odd := _odd_one(own, pace, most * max(pace, math.exp(usual)))) is None:
                break
            point, own = own.iloc[odd], own.drop(own.index[odd])
            clock = max(float(along(own, "day", "clock", point["day"], pace)), 0.0)
            late = point["day"] - float(along(own, "clock", "day", point["clock"], pace))
            is_a_digit = any(0.75 < value * point["clock"] / max(clock, 1e-300) < 1.3 for value in (0.1, 10))
            if not is_a_digit and (years := round(late / _YEAR)) and abs(late - years * _YEAR) < 45:
                day = point["day"] - round(years * _YEAR)
                yield from _slips_at(events, point, "day", day, "which does not go with its odometer")
            else:
                yield from _slips_at(events, point, "clock", clock, "out of line with that vehicle's other readings")


def _odd_one(points: pd.DataFrame, pace: float, fastest: float) -> int | None:
    """The point without which an impossible step is gone. Of two, the one that leaves the steadier pace."""

    def steps(kept: Array) -> tuple[Array, Array]:
        used, days = (np.diff(points[name].to_numpy()[kept]) for name in ("clock", "day"))
        return (used < 0) | (used > fastest * (days + 7)), np.abs(used - pace * days)

    every = np.arange(len(points))
    is_wrong = steps(every)[0]
    for step in np.flatnonzero(is_wrong):
        near = every[max(step - 1, 0) : step + 3]
        without = {odd: steps(near[near != odd]) for odd in (step + 1, step)}
        if mending := [odd for odd, (wrong, _) in without.items() if not wrong.any()]:
            return int(min(mending, key=lambda odd: without[odd][1].sum()))
    return None


def _after_the_end(events: pd.DataFrame) -> list[Slip]:
    """One slip in a year would stretch the life of every survivor."""
    days = np.unique(np.floor(events["day"].dropna()))[-30:]
    if len(days) < _FEWEST or days[-1] - days[-2] < max(12 * (days[-2] - days[0]) / (len(days) - 2), 90):
        return []
    late = events[np.floor(events["day"]) == days[-1]]
    if (late["vehicle"].nunique() > 1 and len(late) > 1) or (len(late) > 1 and late["vehicle"].iloc[0] < 0):
        return []
    point, why = late.iloc[0], "long after all the others"
    alike = events["day"][(events["vehicle"] == point["vehicle"]) & (events["clock"] == point["clock"])]
    if alike.min() < point["day"]:  # the vehicle had that odometer on an earlier day
        return list(_slips_at(events, point, "day", alike[alike < point["day"]].max(), why))
    is_clear = days[-1] - days[-2] > max(days[-2] - events["day"].min(), _YEAR) / 2
    return [replace(slip, is_clear=is_clear) for slip in _slips_at(events, point, "day", math.nan, why)]


def _out_of_order(draft: Draft, events: pd.DataFrame) -> list[Slip]:
    """In a log that is kept in order of date, a row that would fit its place in another year."""
    if draft.shape is not Shape.LOG or draft.has("odometer") or len(events) < 2 * _FEWEST:
        return []
    for ordered in (events.assign(vehicle=0), events.sort_values("vehicle", kind="stable")):
        day, is_step = ordered["day"].to_numpy(), np.diff(ordered["vehicle"]) == 0
        if 0 < np.count_nonzero(falls := is_step & (np.diff(day) < 0)) <= max(1, len(day) // 200):
            before, after = (
                np.append(-np.inf, np.where(is_step, day[:-1], -np.inf)),
                np.append(np.where(is_step, day[1:], np.inf), np.inf),
            )
            found = []
            for step in np.flatnonzero(falls):
                fits = [
                    (abs(years), after[odd] - before[odd], odd, day[odd] + round(years * _YEAR))
                    for odd in (step, step + 1)
                    for years in (1, -1, 2, -2, 10, -10)
                    if before[odd] - 1 <= day[odd] + round(years * _YEAR) <= after[odd] + 1
                ]
                for _, _, odd, likely in sorted(fits)[: int(day[step] - day[step + 1] > 30)]:
                    index = ordered["index"].to_numpy()[odd : odd + 1]
                    found.append(Slip("date", index, likely, "out of order with the rows around it"))
            return found
    return []


def _digits(draft: Draft, events: pd.DataFrame) -> Iterator[Slip]:
    """With no pace to go by: a value out of order with those on either side, until it has a digit more or less."""
    is_of_a_part = draft.settings.ages == "snapshots"
    if not is_of_a_part and (draft.shape is not Shape.LOG or draft.has("date") or draft.settings.ages):
        return
    role = "age" if is_of_a_part else "odometer"
    key = draft.labels("serial").codes if is_of_a_part and draft.has("serial") else places_of(draft)
    order = np.lexsort([np.nan_to_num(values_of(draft, "date")), key])
    values, is_step = values_of(draft, role)[order], np.diff(key[order]) == 0
    if not 0 < np.count_nonzero(is_step & (np.diff(values) < 0)) <= 0.1 * len(values):
        return
    before, own, after = values[:-2], values[1:-1], values[2:]
    is_odd = is_step[1:] & is_step[:-1] & (before <= after) & ((own < before) | (own > after))
    for likely, slack in ((own / 10, 1), (own * 10, 10)):
        for at in np.flatnonzero(is_odd & (before - slack < likely) & (likely < after + slack))[:_MOST_SLIPS]:
            mended = float(np.clip(likely[at], before[at], after[at]))
            mended = next(
                (neighbour for neighbour in (before[at], after[at]) if abs(neighbour - mended) < slack), mended
            )
            yield Slip(role, order[at + 1 : at + 2], mended, "out of order with the rows around it")


def _broken_links(draft: Draft, events: pd.DataFrame) -> Iterator[Slip]:
    """Where nearly every part goes on just as the last came off, an end and a start that should be one."""
    found = stints_of(draft)
    if found is None or draft.shape is not Shape.TABLE or not draft.has("vehicle"):
        return
    stints, *roles = found
    starts, ends = (pd.MultiIndex.from_frame(stints[["place", name]]) for name in ("start", "end"))
    is_first, is_last = ~starts.isin(ends), ~ends.isin(starts)
    links, broken = len(stints) - stints["place"].nunique(), is_first.sum() - stints["place"].nunique()
    if links < _FEWEST or not 0 < broken <= min(max(1, 0.03 * links), _MOST_SLIPS):
        return
    typical = float((stints["end"] - stints["start"]).median())

    def oddness(*lengths: float) -> float:
        return sum(
            abs(math.log(length / typical)) if length > 0 else 0 if math.isnan(length) else math.inf
            for length in lengths
        )

    for place, opening in stints[is_first].groupby("place").filter(lambda own: len(own) == 2).groupby("place"):
        closing, tried = stints[is_last & (stints["place"] == place)], []
        for (one, early), (other, late) in product(closing.iterrows(), opening.iterrows()):
            if (
                one != other
                and (early["start"] < late["start"] or early["end"] < late["end"])
                and abs(early["end"] - late["start"]) > 0.25 * typical
            ):
                for role, index, link in ((roles[1], one, late["start"]), (roles[0], other, early["end"])):
                    tried.append(
                        (
                            oddness(link - early["start"], late["end"] - link),
                            role,
                            index,
                            link,
                            early["end"] > late["start"],
                        )
                    )
        if tried and (best := min(tried))[0] < math.inf:
            why = "though at that place each part goes on as the last comes off"
            yield Slip(best[1], np.array([best[2]]), best[3], why, best[4])


def _lone_jobs(draft: Draft, events: pd.DataFrame) -> Iterator[Slip]:
    """The same in a log: where nearly every removal has its fitting, the two that lack each other."""
    meanings = draft.meanings.get("action", {}) if draft.has("action", "vehicle") else {}
    if draft.shape is not Shape.LOG or State.FITTED not in meanings.values():
        return
    value, words = "clock" if draft.has("odometer") else "day", draft.column("action").words
    states = np.array([meanings.get(word) for word in words.values], dtype=object)[words.codes[events["index"]]]
    position = draft.labels("position").codes[events["index"]] if draft.has("position") else 0
    jobs = events.assign(position=position, is_fitting=states == State.FITTED)
    jobs = jobs[draft.kept[events["index"]] & (states != State.READING) & (states != State.RUNNING)]
    place = ["vehicle", "position"]
    is_opening = jobs["is_fitting"] & (jobs[value] == jobs.groupby(place)[value].transform("min"))
    lone = jobs[~jobs.duplicated([*place, value], keep=False) & ~is_opening]
    if len(jobs) - is_opening.sum() >= 2 * _FEWEST and len(lone) <= max(2, 0.03 * len(jobs)):
        for _, pair in lone.sort_values("is_fitting").groupby(place):
            if pair["is_fitting"].tolist() == [False, True] and np.ptp(pair[value]) > 0.1 * jobs[value].std():
                removal, fitting = pair["index"]
                why = f"though the next part went on in row {draft.table.rows[fitting]}"
                yield Slip(role_of(1, value), np.array([removal]), pair[value].iloc[1], why, False)


def _far_the_longest(draft: Draft, events: pd.DataFrame) -> Iterator[Slip]:
    """One life, or one vehicle's last step, far beyond what the spread of all the others allows."""
    if draft.has("age") and not draft.has_any("count", "weight"):
        role, lengths = "age", pd.Series(values_of(draft, "age"))[draft.kept]
    elif found := stints_of(draft):
        role, lengths = found[2], found[0]["end"] - found[0]["start"]
    elif draft.shape is Shape.LOG and draft.has("odometer") and not draft.has("date"):
        place = places_of(draft)[events["index"]]
        order = np.lexsort([events["clock"], place])
        clock, is_first = events["clock"].to_numpy()[order], opens(place[order])
        role, lengths = "odometer", pd.Series(np.diff(clock, prepend=0), events["index"].to_numpy()[order])[~is_first]
    else:
        return
    if len(sizes := np.sort(lengths[lengths > 0].to_numpy())) < _FEWEST:
        return
    middle, high = sizes[len(sizes) // 2], sizes[int(0.9 * (len(sizes) - 2))]
    ratio, end = sizes[-1] / sizes[-2], values_of(draft, role)[lengths.idxmax()]
    is_a_digit = end / 50 < end - sizes[-1] <= end / 10 < end - sizes[-1] + 1.5 * sizes[-2]
    if ratio > (2.5 if is_a_digit else max(2.5, min(high / middle, 1e3) ** 3.5)):
        why = f"which makes that life {ratio:.2g} times as long as any other"
        yield Slip(role, np.array([lengths.idxmax()]), math.nan, why, ratio > 4 or is_a_digit)


def _odd_position(draft: Draft, events: pd.DataFrame) -> Iterator[Slip]:
    """Where the positions of nearly every vehicle begin and end together, one that begins long before or ends after."""
    if not draft.has("vehicle", "position") or draft.shape is Shape.WEAR:
        return
    value = "clock" if events["clock"].notna().any() else "day"
    events = events.assign(position=draft.labels("position").codes[events["index"]]).dropna(subset=value)
    far = 0.1 * events.groupby("vehicle")[value].std().median()
    for sign, when in ((1, "before"), (-1, "after")):
        ends = events.loc[(sign * events[value]).groupby([events["vehicle"], events["position"]]).idxmin()]
        by_vehicle = (sign * ends[value]).groupby(ends["vehicle"])
        is_odd = (by_vehicle.nunique() > 1)[by_vehicle.size() > 1]
        if len(is_odd) >= _FEWEST_STEPS and 0 < is_odd.sum() <= max(1, 0.03 * len(is_odd)):
            is_alone = (by_vehicle.transform("max") - sign * ends[value] > far) & (by_vehicle.rank("max") == 1)
            for _, event in ends[is_alone].iterrows():
                other = ends.loc[by_vehicle.idxmax()[event["vehicle"]]]
                why = f"long {when} that vehicle's other position in row {draft.table.rows[int(other['index'])]}"
                yield Slip(
                    role_of(int(event["kind"]), value), np.array([int(event["index"])]), other[value], why, False
                )


def _crowded(draft: Draft) -> float:
    """The share of parts that go on at a position while another is still there."""
    if not draft.has("vehicle", "position") or (found := stints_of(draft)) is None:
        return 0.0
    stints = found[0].groupby(["place", "start"])["end"].max().reset_index()
    is_early = (stints["place"].diff() == 0) & (stints["start"] < stints["end"].shift())
    return float(is_early.mean()) if len(stints) >= _FEWEST else 0.0


def _fill_odometers(draft: Draft, events: pd.DataFrame, slips: list[Slip]) -> None:
    """A job in one table gets its odometer from the readings of another."""
    events = events[~events["index"].isin([index for slip in slips for index in slip.index])]
    known = events.dropna(subset=["clock", "day"])
    paces = _pace(known.sort_values(["vehicle", "day"]))[2]
    readings = dict(iter(known.groupby("vehicle")))
    for vehicle, jobs in events[events["clock"].isna()].groupby("vehicle") if len(paces) else ():
        if (own := readings.get(vehicle)) is not None:
            used, days = np.ptp(own["clock"]), np.ptp(own["day"])
            pace = used / days if days >= 30 and used else math.exp(np.median(paces))
            clocks = np.maximum(along(own, "day", "clock", jobs["day"].to_numpy(), pace), 0)
            draft.mended.append((draft.roles["odometer"][0], jobs["index"].to_numpy(), clocks))
