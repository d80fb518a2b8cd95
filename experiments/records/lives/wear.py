"""Wear readings, a row each, gathered into parts."""

import numpy as np
import pandas as pd

from analytic.numerics import Array, quiet
from experiments.records.history import WearRecord
from experiments.records.lives.gauge import Gauge, is_on_grid, step_of
from experiments.records.lives.rows import Rows, named_states
from experiments.records.vocabulary import FAILING, State, is_value
from experiments.report.formatting import counted, percent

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
    rows.skip((seen["clock"].isna() | (seen["start"].isna() & _has_start(rows))).to_numpy(), "no age can be worked out")
    rows.skip((seen["clock"] < seen["start"]).to_numpy(), "the distance is negative")
    rows.skip((seen["value"].isna() & ~seen["came_off"]).to_numpy(), "there is no reading")
    rows.skip(seen["limit"].isna().to_numpy(), "there is no limit")
    seen = _with_parts(rows, seen[rows.kept & ~rows.bad].sort_values(["place", "start", "clock"]))
    if seen.empty:
        return pd.DataFrame()
    step = step_of(grooves.loc[seen.index].to_numpy().ravel())
    span = seen["limit"] - seen["new"]
    seen["worn"] = (seen["value"].fillna(seen["limit"].where(seen["worn_out"])) - seen["new"]) * np.sign(span)
    for wrong, reason in (
        (~(span * np.sign(span.median()) > 0), "the reading when new is missing, or no better than the limit"),
        (seen["worn"] < -np.maximum(2 * step, 0.1 * span.abs()), "the reading is far better than when new"),
    ):
        rows.skip(np.isin(np.arange(len(rows.kept)), seen.index[wrong]), reason)
    seen = seen[rows.kept[seen.index]]
    if seen.empty:
        return pd.DataFrame()
    seen["part"] = pd.factorize(seen["part"])[0]
    is_shredded = seen["damaged"] & (seen["worn"] >= _NEARLY_WORN_OUT * (seen["limit"] - seen["new"]).abs())
    read = seen[(seen["age"] > 0) & seen["worn"].notna() & ~is_shredded]
    if len(read) >= 10 and read["age"].rank().corr(read["worn"].rank()) < -max(0.3, 3 / len(read) ** 0.5):
        raise rows.table.error(
            "the older a part, the further its reading lies from the limit. If the readings are amounts worn, give "
            "--new 0, and with --limit the amount at which a part is worn out"
        )
    _account(rows, seen, grooves.loc[read.index].sub(read["new"], axis=0).sum())
    step = step if is_on_grid(read["value"].dropna().to_numpy(), step or 1) else step / grooves.shape[1]
    rows.wear = WearRecord(read[["part", "age", "worn"]].reset_index(drop=True), gauge.unit, step)
    return _parts(rows, seen)


def _has_start(rows: Rows) -> bool:
    return rows.has("age") or rows.has("fitted" if rows.has("odometer") else "fitted_on")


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
    keys = ["serial"] if rows.has("serial") else ["vehicle", "position"]
    places = pd.DataFrame({role: rows.labels(role).codes for role in keys}).groupby(keys).ngroup().to_numpy()
    # A row that names no part, or no more than its vehicle, can only stand for itself.
    is_alone = rows.labels("serial").holds("") if rows.has("serial") else not rows.has("position") and _has_start(rows)
    stated_new, stated_limit = settings.new, settings.limit
    columns = {
        "place": np.where(is_alone, len(values) + np.arange(len(values)), places),
        "start": start,
        "clock": clock,
        "value": values,
        "new": new if stated_new is None else stated_new,
        "limit": limit if stated_limit is None else stated_limit,
    }
    damaged = failed & ~worn_out & ~rows.labels("mode").holds("")
    ends = {"came_off": came_off | worn_out, "failed": failed, "worn_out": worn_out, "damaged": damaged}
    return pd.DataFrame(columns | days | ends)


def _with_parts(rows: Rows, seen: pd.DataFrame) -> pd.DataFrame:
    """With each row's `part` and `age`, and the reading when new where no column gives it."""
    begins = (seen["place"].diff() != 0) | (seen["start"].diff() > 0) | seen["came_off"].shift(fill_value=False)
    if not _has_start(rows):  # a new part then shows only as a leap away from the limit
        room = (seen["value"] - seen["limit"]).abs()
        seen = seen.assign(part=(begins | (room.diff() > 0.3 * room.max())).cumsum())
        firsts = seen.groupby("part")[["clock", "value", "date"]].transform("first")
        left, stated = (firsts["value"] - seen["limit"]).abs(), (seen["new"] - seen["limit"]).abs()
        was_worn = left < (0.85 * stated).fillna(0.7 * left.quantile(0.9))
        if (share := was_worn.groupby(seen["part"]).first().mean()) > 0.1:
            raise rows.table.error(
                f"no column says when each part was fitted, and {share:.0%} were already worn at their first reading; "
                "add each part's age, or its odometer at fitting (--column fitted=NAME)"
            )
        rows.skip(
            np.isin(np.arange(len(rows.kept)), seen.index[was_worn]), "the part was worn before its first reading"
        )
        seen = seen.assign(start=firsts["clock"], new=firsts["value"], fitted_on=firsts["date"])[~was_worn]
        rows.notes.append("The record has no fittings, so each part was taken as new at its first reading.")
    else:
        seen = seen.assign(part=begins.cumsum())
    seen = seen.assign(age=seen["clock"] - seen["start"])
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
            f"--column 'wear={name}' follows it."
        )


def _parts(rows: Rows, seen: pd.DataFrame) -> pd.DataFrame:
    last = seen.drop_duplicates("part", keep="last")
    index, age = last.index.to_numpy(), last["age"].to_numpy()
    is_spent = last["worn_out"] | (last["worn"] >= _NEARLY_WORN_OUT * (last["limit"] - last["new"]).abs())
    failed = (last["damaged"] | (last["failed"] & ~is_spent)).to_numpy() & (age > 0)
    labels = {role: rows.labels(role).cells[index] for role in ("vehicle", "position", "serial")}
    came_off = last["came_off"].to_numpy()
    if rows.has("position") and rows.has("vehicle") and not rows.has("age"):  # a later part took its place
        came_off = came_off | (
            last["start"] < last["start"].groupby([labels["vehicle"], labels["position"]]).transform("max")
        )
    # A sheet that lists its removals leaves no part out. Otherwise a part had to last to its first reading to be there.
    is_complete = last["came_off"].any() and len(seen) < 1.5 * len(last)
    entry = seen.groupby("part")["age"].min()[last["part"]].to_numpy() * (not is_complete)
    if unseen := np.count_nonzero(failed & (entry >= age)):
        failed = failed & (entry < age)
        rows.notes.append(
            f"{unseen:,} failures came before the part's first reading. The watch begins only there, so they do not "
            "count in the rate of damage; a reading at each fitting would let them."
        )
    own = {name: last[name].to_numpy() for name in ("new", "limit")}
    own |= {"fitted": last["start"].to_numpy()} if rows.has("odometer") and not rows.has("age") else {}
    own |= (
        {"price": rows.column("price").numbers(rows.layout.decimals[rows.layout.columns["price"][0]]).values[index]}
        if rows.has("price")
        else {}
    )
    state = named_states(failed, np.where(came_off, str(State.REMOVED), str(State.RUNNING)))
    # The days run from the fitting, so the watch begins its share of them later.
    days = (last["date"] - last["fitted_on"]).to_numpy()
    dates = {
        "watched_on": last["fitted_on"].to_numpy() + days * np.nan_to_num(entry / age),
        "ended_on": last["date"].to_numpy(),
    }
    return rows.lives(
        index, age, np.where(failed, age, np.inf), state, entry=entry, days=days, **labels, **dates, **own
    )
