"""Which rows are of one part: across places, vehicles, time in store, snapshots and periods."""

import numpy as np
import pandas as pd

from analytic.numerics import Array
from experiments.records.lives.rows import Rows
from experiments.records.vocabulary import State, is_value, word_of
from experiments.report.formatting import counted


def opens(keys: Array) -> Array:
    """Where each run of equal keys begins."""
    return np.append(True, keys[1:] != keys[:-1])[: len(keys)]


def keys_of(rows: Rows, *roles: str) -> Array:
    """A code for each row from these labels, or −1 where one is empty."""
    keys, is_blank = np.zeros(len(rows.kept), dtype=np.int64), np.zeros(len(rows.kept), dtype=bool)
    for role in filter(rows.has, roles):
        labels = rows.labels(role)
        counts = np.bincount(labels.codes, minlength=len(labels.values))
        common = labels.values[(counts >= 3 * np.median(counts)) & (role == "serial")][:100]
        unknown = [name for name in common if is_value(word_of(name), "no_serial")]
        keys, is_blank = keys * len(labels.values) + labels.codes, is_blank | labels.holds("", *unknown)
    return np.where(is_blank, -1, keys)


def saying(rows: Rows, kind: str) -> Array:
    """The rows whose status, action or reason is one of the vocabulary's values of this kind."""
    said = np.zeros(len(rows.kept), dtype=bool)
    for words in (rows.column(role).words for role in ("event", "action", "reason", "mode") if rows.has(role)):
        said |= np.array([is_value(word, kind) for word in words.values])[words.codes]
    return said


def in_order(key: Array, day: Array, clock: Array) -> Array:
    """Each key's rows by date, or as in the file if the clock mostly runs with that or against it, or by the clock."""
    order = np.argsort(key, kind="stable")
    steps = np.diff(clock[order])[np.diff(key[order]) == 0]
    if np.isfinite(day).all():
        return np.lexsort([clock, day, key])
    if (steps >= 0).sum() >= 0.7 * len(steps):
        return order
    return np.lexsort([-np.arange(len(key)) if (steps <= 0).sum() >= 0.7 * len(steps) else clock, key])


def follow(seen: pd.DataFrame, are_serials: bool = True) -> pd.DataFrame:
    """In order, with each row's `part`, the `start` of its stint, and the use that the part had `before` that.

    A row is a serial or a place (`key`; −1 stands alone) on a `vehicle`, from `start` until `clock`, on a `day` if that
    is known. If it `came_off`, the life ends unless it `goes_on`. A leap in the `room` left to wear begins another.
    """
    seen = seen.assign(key=np.where(seen["key"] < 0, -1 - np.arange(len(seen)), seen["key"]))
    by_key = seen.groupby("key")
    # Odometers of different vehicles give no order, so without dates the file's has to do.
    arrival = seen.assign(at=np.arange(len(seen))).groupby(["key", "vehicle", "start"], dropna=False)["at"]
    is_dated = by_key["day"].transform("count") == by_key["day"].transform("size")
    is_final = ~seen["goes_on"] | ~seen["came_off"]  # if only one stint can be the last, it is
    is_final = is_final.groupby([seen["key"], seen["vehicle"], seen["start"]], dropna=False).transform("all")
    order = arrival.transform("min") + len(seen) * (is_final & (is_final.groupby(seen["key"]).transform("sum") == 1))
    when = seen["day"].where(is_dated, order).where(by_key["vehicle"].transform("nunique") > 1, 0)
    seen = seen.iloc[np.lexsort([seen["came_off"], seen["clock"], seen["start"], when, seen["key"]])]
    last, is_next = seen[["vehicle", "start", "clock"]].shift(), seen["key"].diff() == 0
    was_off, went_on = (seen[name].shift(fill_value=False) for name in ("came_off", "goes_on"))
    stays, is_unfitted = is_next & (seen["vehicle"] == last["vehicle"]), seen["start"].isna()
    is_same_stint = stays & ~was_off & ((seen["start"] == last["start"]) | is_unfitted)
    room = seen["room"].groupby(seen["key"]).ffill()
    is_renewed = (room.diff() > 0.3 * room.max()) & (is_unfitted | ~is_same_stint)
    is_same_life = is_next & went_on & ~is_renewed & (is_same_stint | are_serials)
    moves = is_same_life & ~is_same_stint
    stint, part = (moves | ~is_same_life).cumsum(), (~is_same_life).cumsum()
    # A stint with no start of its own, as after time in store, begins at its first row.
    is_restarted = (seen["start"] == seen["start"].groupby(part).transform("first")) & moves & stays
    start = seen["start"].mask(is_restarted | is_unfitted, seen["clock"]).groupby(stint).transform("first")
    # A part that was last seen on the same vehicle ran on until its next fitting there.
    ended = last["clock"].mask(stays & ~was_off, np.fmax(start, last["clock"]))
    before = (ended - start.shift()).where(moves, 0.0).groupby(part).cumsum()
    doubts = {"is_twice": moves & stays & (start < last["clock"]), "is_short": moves & ~stays & ~was_off}
    return seen.assign(part=part, start=start, before=before, **doubts)


def whole_lives(rows: Rows, stints: pd.DataFrame, index: Array, serial: Array) -> pd.DataFrame:
    """From a life for each stint, which ends in the row `index`, to one for each part."""
    state = stints["state"].to_numpy()
    came_off = (state != State.RUNNING) & (state != State.UNFAILED)
    is_same = (rows.settings.refitted == "same" and rows.has("serial")) & ~_failures(rows) & ~saying(rows, "spent")
    lasts = (is_same | saying(rows, "moved"))[index] | ~came_off
    if "fitted" in stints:
        start, vehicle = stints["fitted"], pd.factorize(stints["vehicle"])[0]
    elif rows.has("age"):  # nothing but their order relates the stints
        start, vehicle = 0 * stints["age"], np.arange(len(stints))
    else:
        start, vehicle = stints["watched_on"] - stints["entry"], np.zeros(len(stints), dtype=int)
    seen = pd.DataFrame(
        {
            "key": _followed(stints, serial),
            "vehicle": vehicle,
            "start": start,
            "clock": start + stints["age"],
            "day": stints["watched_on"].fillna(stints["ended_on"]),
            "came_off": came_off,
            "goes_on": lasts,
            "room": np.nan,
        }
    )
    # A later failure of the same fitting follows a repair, and is no new part.
    ends = (
        seen["clock"]
        .where(state == State.FAILED)
        .groupby([seen["key"], seen["vehicle"], seen["start"]])
        .transform("min")
    )
    is_late = (seen["key"] >= 0) & ((seen["clock"] > ends) | (seen.duplicated(["key", "vehicle", "start", "clock"])))
    if is_late.any():
        rows.skip(np.isin(np.arange(len(rows.kept)), index[is_late]), "the same fitting had already ended")
    seen = follow(seen[~is_late])
    if seen["is_twice"].any():
        row = stints["row"][seen.index[seen["is_twice"]]].min()
        rows.notes.append(f"In row {row} a serial is fitted while it is still on elsewhere; check that it is one part.")
        rows.concerns += ["serials are in two places at once"] if seen["is_twice"].mean() > 0.02 else []
    lives, before = stints.loc[seen.index], seen["before"]
    is_first = seen["part"].diff() != 0
    lives = lives.assign(age=lives["age"] + before, upper=lives["upper"] + before)
    lives["entry"] = lives["entry"].where(is_first, lives["age"].shift())
    if "fitted" in lives:
        lives["fitted"] -= before
    return _joined(rows, lives, is_first.to_numpy())


def _followed(stints: pd.DataFrame, serial: Array) -> Array:
    """Each tread of a casing is a part. Serials that are often on several vehicles at once are each vehicle's own."""
    keys = pd.DataFrame({"serial": serial, "tread": stints.get("tread", 0), "vehicle": stints["vehicle"]}, stints.index)
    dated = stints[serial >= 0].assign(serial=serial[serial >= 0]).sort_values(["serial", "watched_on"])
    is_twice = (dated["serial"].diff() == 0) & (dated["watched_on"] < dated["ended_on"].shift() - 1)
    is_running = stints["state"].eq(State.RUNNING) & (serial >= 0) & ("fitted" in stints)
    is_local = is_twice.mean() > 0.2 or keys[is_running].drop_duplicates().duplicated("serial").mean() > 0.2
    return np.where(serial < 0, -1, keys.groupby(list(keys.columns[: 3 if is_local else 2])).ngroup())


def _failures(rows: Rows) -> Array:
    """The rows that say so. Where a failure is only assumed, the part may have been moved instead."""
    said = [
        rows.states(role).holds(State.FAILED, State.BEFORE) for role in ("event", "action", "reason") if rows.has(role)
    ]
    return np.any([np.zeros(len(rows.kept), dtype=bool), *said], axis=0)


def lives_of_snapshots(rows: Rows, seen: pd.DataFrame, key: Array) -> pd.DataFrame:
    """Each row has a part's age so far. A life ends at a failure, or where the age starts again."""
    key = np.where(key < 0, -1 - np.arange(len(key)), key)
    order = in_order(key, seen["ended_on"].to_numpy(), seen["age"].to_numpy())
    lives, is_next = seen.iloc[order].copy(), ~opens(key[order])
    step, after_a_failure = lives["age"].diff(), (lives["state"] == State.FAILED).shift(fill_value=False)
    is_first = ~is_next | (step < 0) | after_a_failure
    is_stale = is_next & after_a_failure & (step == 0)  # the failed part, listed again
    was_replaced = np.roll(is_first & is_next, -1) & (lives["state"] != State.FAILED)
    lives.loc[was_replaced, "state"] = str(State.REMOVED)
    if not rows.has("entry"):
        usual = float(np.nan_to_num(step[~is_first].median()))
        was_there = ~is_next & (lives["age"] > 1.5 * usual) & (lives["state"] != State.REMOVED)
        seen_from = lives["age"] - usual * (lives["state"] == State.FAILED)
        lives["entry"] = seen_from.where(was_there, 0.0).where(is_first, lives["age"].shift())
    return _joined(rows, lives[~is_stale], is_first[~is_stale].to_numpy())


def _joined(rows: Rows, lives: pd.DataFrame, is_first: Array) -> pd.DataFrame:
    """The rows of a part become one, unless its group or a covariate changes or its watch has a gap."""
    begins = is_first | ~np.isclose(lives["entry"], lives["age"].shift())
    index = np.searchsorted(rows.table.rows, lives["row"])
    for place in rows.layout.describing:
        begins |= opens(rows.column(place).labels.codes[index])
    ends = np.roll(begins, -1)
    joined = lives[ends].assign(**{name: lives[name].to_numpy()[begins] for name in ("entry", "watched_on")})
    joined.loc[~np.roll(is_first, -1)[ends], ["state", "upper", "mode"]] = [str(State.CONTINUED), np.inf, ""]
    if not is_first.all():
        rows.notes.append(
            f"{counted(len(lives), 'row')} were followed as the lives of {counted(int(is_first.sum()), 'part')}."
        )
    return joined.sort_index().reset_index(drop=True)
