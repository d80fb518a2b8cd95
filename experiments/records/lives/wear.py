"""Wear readings, a row each, gathered into parts."""

import numpy as np
import pandas as pd

from analytic.numerics import Array, quiet
from experiments.records.history import WearRecord, natural
from experiments.records.lives.gauge import Gauge, is_on_grid, step_of
from experiments.records.lives.identity import follow, keys_of
from experiments.records.lives.life_table import treads_of
from experiments.records.lives.rows import Rows, named_states
from experiments.records.vocabulary import FAILING, State, is_value
from experiments.report.formatting import counted, percent, some_of, typed

_NEARLY_WORN_OUT = 0.9


@quiet
def read_wear(rows: Rows) -> pd.DataFrame:
    """A row for each part, where "failed" is damage. The readings go to `rows.wear`."""
    gauge = Gauge(rows)
    grooves = pd.DataFrame({place: gauge.values(place) for place in rows.layout.columns["wear"]})
    # A sheet with four columns may have 0 for the groove that a tire lacks.
    if lacking := int(
        (is_lacking := grooves.eq(0).where(grooves.max(axis=1) > 0.4 * grooves.max(axis=None), False)).sum().sum()
    ):
        grooves = grooves.mask(is_lacking)
        rows.notes.append(f"{counted(lacking, 'reading')} of 0 beside deep grooves counted as not measured.")
    seen = _seen(rows, gauge, grooves.mean(axis=1).to_numpy())
    for wrong, reason in (
        (seen["clock"].isna() | (seen["start"].isna() & _has_start(rows)), "no age can be worked out"),
        (seen["clock"] < seen["start"], "the distance is negative"),
        (seen["value"].isna() & ~seen["came_off"] & (seen["clock"] != seen["start"]), "there is no reading"),
        (seen["limit"].isna(), "there is no limit"),
    ):
        seen = _without(rows, seen, wrong, reason)
    seen = _with_parts(rows, seen[rows.kept[seen["index"]] & ~rows.bad[seen["index"]]])
    if seen.empty:
        return pd.DataFrame()
    step = step_of(grooves.loc[seen["index"]].to_numpy().ravel())
    span = seen["limit"] - seen["new"]
    # "Worn" with no reading means the limit, unless the readings of other parts show when they are really pulled.
    is_read = seen["value"].notna().groupby(seen["part"]).transform("any")
    is_at_limit = seen["worn_out"] & ~(seen["worn_out"] & seen["value"].isna() & is_read).any()
    seen["worn"] = (seen["value"].fillna(seen["limit"].where(is_at_limit)) - seen["new"]) * np.sign(span)
    for wrong, reason in (
        (~(span * np.sign(span.median()) > 0), "the reading when new is missing, or no better than the limit"),
        (seen["worn"] < -np.maximum(2 * step, 0.1 * span.abs()), "the reading is far better than when new"),
    ):
        seen = _without(rows, seen, wrong, reason)
    if seen.empty:
        return pd.DataFrame()
    seen["part"] = pd.factorize(seen["part"])[0]
    seen = _without_copies(rows, seen, step)
    is_shredded = seen["damaged"] & (seen["worn"] >= _NEARLY_WORN_OUT * (seen["limit"] - seen["new"]).abs())
    read = seen[(seen["age"] > 0) & seen["worn"].notna() & ~is_shredded]
    if len(read) >= 10 and read["age"].rank().corr(read["worn"].rank()) < -max(0.3, 3 / len(read) ** 0.5):
        raise rows.table.error(
            "the older a part, the further its reading lies from the limit. If the readings are amounts worn, give "
            "--new 0, and with --limit the amount at which a part is worn out"
        )
    _account(rows, seen, grooves.loc[read["index"]].sub(read["new"].to_numpy(), axis=0).sum())
    step = step if is_on_grid(read["value"].dropna().to_numpy(), step or 1) else step / grooves.shape[1]
    rows.wear = WearRecord(read[["part", "age", "worn", "day"]].reset_index(drop=True), gauge.unit, step)
    return _parts(rows, seen)


def _without(rows: Rows, seen: pd.DataFrame, wrong: pd.Series, reason: str) -> pd.DataFrame:
    """A row is skipped once none of its events is left."""
    wrong = wrong.loc[seen.index]
    rows.skip(np.isin(np.arange(len(rows.kept)), np.setdiff1d(seen["index"][wrong], seen["index"][~wrong])), reason)
    return seen[~wrong]


def _without_copies(rows: Rows, seen: pd.DataFrame, step: float) -> pd.DataFrame:
    """Visits at which a vehicle's parts had next to no wear, over a use that clearly wears the others."""
    read = seen[seen["worn"].notna() & (seen["age"] > 0)]
    vehicles, moved = rows.labels("vehicle").cells[read["index"]], read[read["worn"] > step]
    if rows.settings.slips == "keep" or len(moved) < 10 or len(set(vehicles)) < 3:
        return seen
    gained, used = (read[name] - read.groupby("part")[name].shift(fill_value=0) for name in ("worn", "age"))
    expected = used * float(np.average(moved["worn"] / moved["age"], weights=moved["age"]))
    visit = [vehicles, read["clock"] if not rows.has("age") else read.groupby("part").cumcount(ascending=False)]
    totals = pd.DataFrame({"still": gained.abs() < 1e-9, "gained": gained, "expected": expected}).groupby(visit)
    means, parts = totals.transform("mean"), totals["still"].transform("size")
    is_clear = means["expected"] * np.sqrt(parts) > np.maximum(3 * step, 0.2 * (read["limit"] - read["new"]).abs())
    is_copied = is_clear & (parts > 1) & ((means["still"] > 0.7) | (means["gained"].abs() < 0.12 * means["expected"]))
    is_copied &= (means["still"] > 0.7) | (read.groupby("part").cumcount() == 0)
    # The same vehicle's shorter runs cannot show it, and are no better.
    is_copied |= (means["still"] > 0.7) & pd.Series(is_copied.to_numpy(), read.index).groupby(vehicles).transform("any")
    is_repeat = read.groupby("part").cumcount() > 0
    # Later readings that stand still, where the vehicle's own first ones foretell more than rounding could hide.
    pace = read["worn"].where(~is_repeat).groupby(vehicles).transform("sum") / used.where(~is_repeat).groupby(
        vehicles
    ).transform("sum")
    by_chance = np.log((1 - 0.8 * pace * used / (step or 1e-9)).clip(0.15, 1))
    still = pd.DataFrame({"share": gained.abs() < 1e-9, "log": by_chance}).astype(float).where(is_repeat)
    for keys in (visit, vehicles):
        own = still.groupby(keys)
        is_copied |= (
            still["share"].eq(1) & (own["share"].transform("mean") > 0.85) & (own["log"].transform("sum") < -11)
        )
    if not is_copied.any():
        return seen
    rows.copied = tuple(sorted(set(vehicles[is_copied]), key=natural))
    rows.notes.append(
        f"On {some_of(rows.copied)}, {counted(int(is_copied.sum()), 'reading')} "
        "show next to no wear where other vehicles show much, as if old ones were copied. They were not used; "
        "--slips keep uses them."
    )
    return seen.assign(worn=seen["worn"].mask(is_copied.reindex(seen.index, fill_value=False)))


def _has_start(rows: Rows) -> bool:
    return rows.has("age") or rows.has("fitted" if rows.has("odometer") else "fitted_on") or _logs_fittings(rows)


def _logs_fittings(rows: Rows) -> bool:
    return State.FITTED in rows.layout.meanings.get("event", {}).values()


def _seen(rows: Rows, gauge: Gauge, values: Array) -> pd.DataFrame:
    settings, unknown = rows.settings, np.full(len(values), np.nan)
    days = {role: rows.days(role, required=False) if rows.has(role) else unknown for role in ("fitted_on", "date")}
    if rows.has("age"):
        start, clock = np.zeros(len(values)), rows.ages("age", required=False)
    elif rows.has("odometer"):
        clock = rows.ages("odometer", required=False)
        start = rows.ages("fitted", required=False) if rows.has("fitted") else unknown
    else:
        start, clock, rows.unit = days["fitted_on"], days["date"], "days"
    new, limit = (
        gauge.values(rows.layout.columns[role][0]) if rows.has(role) else unknown for role in ("wear_new", "limit")
    )
    came_off = failed = worn_out = np.zeros(len(values), dtype=bool)
    if rows.has("event"):
        states = rows.states("event")
        rows.skip(states.holds(State.SKIPPED), "their status is to be left out")
        failed = states.holds(*FAILING)
        came_off = failed | states.holds(State.REMOVED, State.REPLACED)
    for words in (rows.column(role).words for role in ("event", "mode") if rows.has(role)):
        worn_out = worn_out | np.array([is_value(word, "worn") for word in words.values])[words.codes]
    # A row that names no part, or no more than its vehicle, can only stand for itself.
    key = keys_of(rows, "serial") if rows.has("serial") else keys_of(rows, "vehicle", "position")
    is_alone = not rows.has("serial") and not rows.has("position") and _has_start(rows) and not _logs_fittings(rows)
    is_on_odometers = rows.has("odometer") and not rows.has("age")
    columns = {
        "index": np.arange(len(values)),
        "key": -1 if is_alone else key,
        "vehicle": rows.labels("vehicle").codes if is_on_odometers else 0,
        "start": start,
        "clock": clock,
        "day": days["date"],
        "value": values,
        "new": new if settings.new is None else settings.new,
        "limit": limit if settings.limit is None else settings.limit,
        "fitted_on": days["fitted_on"],
    }
    damaged = failed & ~worn_out & ~rows.labels("mode").holds("")
    ends = {"came_off": came_off | worn_out, "failed": failed, "worn_out": worn_out, "damaged": damaged}
    seen = pd.DataFrame(columns | ends)
    if _logs_fittings(rows) and np.isnan(start).all():  # each row belongs to the last fitting before it
        is_fitting = rows.states("event").holds(State.FITTED)
        ordered = seen.assign(
            start=np.where(is_fitting, clock, np.nan), fitted_on=np.where(is_fitting, days["date"], np.nan)
        )
        ordered = ordered.iloc[np.lexsort([is_fitting & ~np.isnan(clock), clock])]
        seen[["start", "fitted_on"]] = ordered.groupby(["key", "vehicle"])[["start", "fitted_on"]].ffill()
    if rows.has("removed" if is_on_odometers else "removed_on") and not rows.has("age"):
        seen = _with_removals(rows, seen, is_on_odometers)
    may_go_on = ~seen["failed"] & ~seen["worn_out"] & (settings.refitted != "new") & rows.has("serial")
    return seen.assign(goes_on=may_go_on | ~seen["came_off"], room=(seen["value"] - seen["limit"]).abs())


def _with_removals(rows: Rows, seen: pd.DataFrame, is_on_odometers: bool) -> pd.DataFrame:
    """Where a row has both a reading and its part's removal, the status belongs to the removal."""
    day = rows.days("removed_on", required=False) if rows.has("removed_on") else np.nan
    clock = rows.ages("removed", required=False) if is_on_odometers else day
    removals = seen.assign(clock=clock, day=day, value=np.nan, came_off=True).dropna(subset="clock")
    removals = removals[~removals.duplicated(["key", "vehicle", "start"], keep="last") | (removals["key"] < 0)]
    seen.loc[np.isfinite(clock), ["came_off", "failed", "worn_out", "damaged"]] = False
    # A part that was fitted after the last inspection is on all the same.
    is_unread = seen["clock"].isna() & np.isnan(clock) & seen["value"].isna()
    seen.loc[is_unread, ["clock", "day"]] = seen.loc[is_unread, ["start", "fitted_on"]].to_numpy()
    both = pd.concat([seen, removals], ignore_index=True)
    return both.assign(key=both["key"].where(both["key"] >= 0, both["key"].max() + 1 + both["index"]))


def _with_parts(rows: Rows, seen: pd.DataFrame) -> pd.DataFrame:
    """With each row's `part` and `age`, and the reading when new where no column gives it."""
    seen = follow(seen, rows.has("serial"))
    if short := int(seen["is_short"].sum()):
        rows.notes.append(
            f"{counted(short, 'part')} moved to another vehicle, and the distance after the last reading on the one "
            "before is unknown, so lives look a little short. A column of odometers at removal would give it."
        )
    if not _has_start(rows):  # a new part then shows only as a leap away from the limit
        firsts = seen.groupby("part")[["value", "day"]].transform("first")
        left, stated = (firsts["value"] - seen["limit"]).abs(), (seen["new"] - seen["limit"]).abs()
        was_worn = left < (0.85 * stated).fillna(0.7 * left.quantile(0.9))
        if (share := was_worn.groupby(seen["part"]).first().mean()) > 0.1:
            raise rows.table.error(
                f"no column says when each part was fitted, and {share:.0%} were already worn at their first reading; "
                "add each part's age, or its odometer at fitting (--column fitted=NAME)"
            )
        seen = seen.assign(new=firsts["value"], fitted_on=firsts["day"])
        seen = _without(rows, seen, was_worn, "the part was worn before its first reading")
        rows.notes.append("The record has no fittings, so each part was taken as new at its first reading.")
    seen = seen.assign(age=seen["clock"] if rows.has("age") else seen["before"] + seen["clock"] - seen["start"])
    at_zero = seen["value"].where(seen["age"] == 0).groupby(seen["part"]).transform("first")
    new = seen.groupby("part")["new"].transform("first").fillna(at_zero)
    youngest = seen.nsmallest(len(seen) // 3 + 1, "age")
    if new.isna().any() and not rows.has("wear_new"):
        if (youngest["value"] - youngest["limit"]).median() > 0 and at_zero.isna().all():
            raise rows.table.error("these readings fall towards their limit; give the reading of a new part with --new")
        new = new.fillna(at_zero.median() if at_zero.notna().any() else 0.0)
    return seen.assign(new=new)


def _account(rows: Rows, seen: pd.DataFrame, groove_wear: pd.Series) -> None:
    if unused := int((seen.groupby("part")["age"].max() == 0).sum()):
        rows.notes.append(f"{counted(unused, 'part')} had done no distance, and so say nothing of the rate of wear.")
    if better := int(((seen["worn"] < 0) & (seen["age"] > 0)).sum()):
        rows.notes.append(f"{counted(better, 'reading')} a little better than new counted as reading error.")
    if len(groove_wear) > 1 and (excess := (groove_wear / groove_wear.mean()).max() - 1) > 0.1:
        name = rows.table.name(int((groove_wear / groove_wear.mean()).idxmax()))
        rows.notes.append(
            f"The grooves were averaged, but {name!r} wears {percent(excess)} faster; "
            f"--column {typed(f'wear={name}')} follows it."
        )


def _paces(seen: pd.DataFrame, vehicles: Array, parts: pd.Series) -> Array:
    """The use in a day between dated readings: of each part's vehicle, or else of all. NaN if none is read twice."""
    read = seen.dropna(subset=["age", "day"]).groupby("part")[["age", "day"]]
    spans = (read.max() - read.min()).reindex(parts).fillna(0).reset_index(drop=True)
    own, total = spans.groupby(vehicles).transform("sum"), spans.sum()
    usual = total["age"] / total["day"] if total.min() > 0 else np.nan
    return np.where((own["day"] >= 30) & (own["age"] > 0), own["age"] / own["day"], usual)


def _parts(rows: Rows, seen: pd.DataFrame) -> pd.DataFrame:
    last = seen.drop_duplicates("part", keep="last")
    index, age = last["index"].to_numpy(), last["age"].to_numpy()
    is_spent = last["worn_out"] | (last["worn"] >= _NEARLY_WORN_OUT * (last["limit"] - last["new"]).abs())
    failed = (last["damaged"] | (last["failed"] & ~is_spent)).to_numpy() & (age > 0)
    labels = {role: rows.labels(role).cells[index] for role in ("vehicle", "position", "serial")}
    came_off = last["came_off"].to_numpy()
    if rows.has("position") and rows.has("vehicle") and not rows.has("age"):  # a later part took its place
        latest = last["start"].groupby([labels["vehicle"], labels["position"]]).transform("max")
        came_off = came_off | ((last["start"] < latest) & (labels["position"] != ""))
    # A sheet that lists its removals leaves no part out. Otherwise a part had to last to its first reading to be there.
    is_complete = last["came_off"].any() and len(seen) < 1.5 * len(last)
    entry = seen.groupby("part")["age"].min()[last["part"]].to_numpy() * (not is_complete)
    own = {name: last[name].to_numpy() for name in ("new", "limit")}
    if (
        rows.has("removed") or rows.has("removed_on") or (_logs_fittings(rows) and seen["value"].isna().any())
    ):  # a log of all fittings shows the damage from new
        own["seen"] = (
            seen["age"].where(seen["value"].notna()).groupby(seen["part"]).min()[last["part"]].fillna(0).to_numpy()
        )
        entry = 0 * entry
    if unseen := np.count_nonzero(failed & (entry >= age)):
        failed = failed & (entry < age)
        rows.notes.append(
            f"{unseen:,} failures came before the part's first reading. The watch begins only there, so they do not "
            "count in the rate of damage; a reading at each fitting would let them."
        )
    own |= {"fitted": (last["clock"] - last["age"]).to_numpy()} if rows.has("odometer") and not rows.has("age") else {}
    own |= (
        {"price": rows.column("price").numbers(rows.layout.decimals[rows.layout.columns["price"][0]]).values[index]}
        if rows.has("price")
        else {}
    )
    own |= {"tread": treads_of(rows)[index]} if rows.has("life") else {}
    state = named_states(failed, np.where(came_off, str(State.REMOVED), str(State.RUNNING)))
    # The days run from the fitting, so the watch begins its share of them later.
    fitted_on = seen.groupby("part")["fitted_on"].min()[last["part"]].to_numpy()
    fitted_on = np.where(
        np.isnan(fitted_on), last["day"] - age / _paces(seen, labels["vehicle"], last["part"]), fitted_on
    )
    days = last["day"].to_numpy() - fitted_on
    dates = {
        "watched_on": fitted_on + days * np.nan_to_num(entry / age),
        "ended_on": last["day"].to_numpy(),
    }
    return rows.lives(
        index, age, np.where(failed, age, np.inf), state, entry=entry, days=days, **labels, **dates, **own
    )
