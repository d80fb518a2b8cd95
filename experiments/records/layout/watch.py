"""What a log leaves open about time: when its first parts went on, when the watch ended, and which rows are one job."""

import math

import numpy as np
import pandas as pd
import scipy

from analytic.fitting.nonparametric import count_below
from analytic.fitting.superposed import regularity
from analytic.numerics import Array
from experiments.records.cells.dates import date_of, day_of
from experiments.records.joining import Joined
from experiments.records.layout.draft import Draft
from experiments.records.layout.layout import Choice
from experiments.records.lives.entries import Entries, Kind
from experiments.records.lives.jobs import read_jobs
from experiments.records.lives.rows import Rows
from experiments.records.lives.slots import NOWHERE, slots_of
from experiments.records.lives.workshop_log import Rebuilt, rebuild
from experiments.report.formatting import counted, number

_WINDOWS = (0, 1, 2, 3, 7, 14)
_MOST_POSITIONS = 40
_TOO_REGULAR, _SURELY = 2.7, 3.6
"""In standard errors, for the steadiest length of run."""


def settle_watch(draft: Draft) -> None:
    """Weighs the log as it reads with the least assumed, and with its bad rows left for the reader to name."""
    if draft.settings.watched_until == "end" and not draft.has("date"):
        raise draft.table.error("--watched-until end needs a column of dates; name it with --column date=NAME")
    rows = Rows(draft.table, draft.freeze(), tolerant=True)
    entries = read_jobs(rows)
    if not len(entries.vehicle):
        return
    _require_lives(draft, entries)
    _duplicates(draft, entries)
    trial = rebuild(entries, first_part="new" if draft.has("odometer") else "skip")
    parts = slots_of(rows).parts
    kinds = np.zeros(len(entries.index), dtype=int) if parts is None else pd.factorize(parts)[0][entries.position]
    _first_parts(draft, entries, trial, kinds[trial.at])
    _end(draft, entries)
    _positions(draft, entries)
    _like_parts(draft, entries, trial)
    if draft.settings.merge_within is None and draft.has("date"):
        _follow_ups(draft, entries, trial)


def _require_lives(draft: Draft, entries: Entries) -> None:
    is_a_list = len(entries.last) == len(entries.index) > 3 and not draft.has_any("action", "odometer", "in_service")
    if is_a_list and isinstance(draft.table, Joined):
        raise draft.table.error("no column says when each was installed; name it with --column fitted_on=NAME")
    if is_a_list and not any(map(draft.is_stated, ("date", "vehicle"))):
        raise draft.table.error(
            f"this is not a failure record: it lists each {draft.header('vehicle')!r} once, and no lives. Add the jobs "
            "or the failures with --join FILE; if two of its dates are a life, name them with --column fitted_on=NAME "
            "--column removed_on=NAME"
        )


def _duplicates(draft: Draft, entries: Entries) -> None:
    """Two orders on a day are common. The same odometer twice, with an action, may be a slip for another row."""
    is_meter_log = draft.has("odometer", "action") and draft.settings.ages != "cumulative"
    if not is_meter_log or draft.settings.merge_within is not None or not len(entries.merged):
        return
    later, earlier = (draft.table.rows[index] for index in (entries.merged[0], entries.merged_into[0]))
    vehicle = f", vehicle {draft.labels('vehicle').cells[entries.merged[0]]}" if draft.has("vehicle") else ""
    more = f" (and so do {len(entries.merged) - 1:,} more rows)" if len(entries.merged) > 1 else ""
    draft.guess(
        f"Look at row {later}{vehicle}: it duplicates or contradicts row {earlier}{more}. Are they one event? "
        "If not, correct the row, or add a column of positions.",
        Choice("yes, and a failure if either says so", {"merge_within": 0}),
        blocks=not draft.settings.skip_bad_rows,
    )


def _first_parts(draft: Draft, entries: Entries, trial: Rebuilt, kinds: Array) -> None:
    if draft.settings.first_part:
        return
    if draft.settings.ages == "cumulative" or not draft.has("odometer"):
        draft.prove(first_part="new" if draft.has("odometer") else "skip")
        return
    new = Choice("they were new at odometer 0", {"first_part": "new"})
    skip = Choice("their age is unknown, so leave them out", {"first_part": "skip"})
    if (entries.kind == Kind.FITTED).any():
        came_off = trial.ended[trial.is_first & (entries.kind[trial.ended] <= Kind.REMOVED) & ~trial.running]
        if not len(came_off):
            draft.prove(first_part="skip")
            return
        index = entries.index[came_off[0]]
        vehicle = f", vehicle {draft.labels('vehicle').cells[index]}" if draft.has("vehicle") else ""
        text = f"Look at row {draft.table.rows[index]}{vehicle}: a part is removed before any is fitted there."
        draft.guess(
            f"{text} What of the parts that were on when the log began?",
            skip,
            new,
            blocks=not draft.settings.skip_bad_rows,
        )
        return
    first, later = trial.age[trial.is_first], trial.age[~trial.is_first]
    failed = (entries.kind[trial.ended] == Kind.FAILED) & ~trial.running
    ended_later = trial.age[~trial.is_first & ~trial.running]
    far_longer = len(first) and len(ended_later) and np.median(first) > max(later.max(), 2 * np.median(ended_later))
    excess, variance = np.sum(
        [
            _log_rank(*(values[kinds == kind] for values in (trial.entry, trial.age, failed, trial.is_first)))
            for kind in np.union1d(kinds, [0])
        ],
        axis=0,
    )
    if far_longer or excess < -2.58 * math.sqrt(variance) < 0:
        draft.guess(
            f"The log does not say when each first part was fitted. Counted from odometer 0 they last "
            f"{number(float(np.median(first)), 3)}, clearly longer than the parts after them. "
            "Were they the original ones?",
            *((skip, new) if far_longer else (new, skip)),
        )
    else:
        draft.prove(first_part="new")


def _log_rank(entry: Array, age: Array, failed: Array, group: Array) -> tuple[float, float]:
    """How many more of the group failed than if it were like the rest, and the variance of that."""
    ages = np.sort(age[failed])

    def at_risk(rows: Array) -> Array:
        ones = np.ones(np.count_nonzero(rows))
        return count_below(entry[rows], ones, ages) - count_below(age[rows], ones, ages)

    own, others = at_risk(group), at_risk(~group)
    share = own / np.maximum(own + others, 1)
    return float(np.count_nonzero(failed & group) - share.sum()), float((share * (1 - share)).sum())


def _like_parts(draft: Draft, entries: Entries, trial: Rebuilt) -> None:
    """The failures of several like parts come at random gaps, whose sums over a round of all parts are steady."""
    if draft.settings.parts_per_vehicle or draft.has("position") or draft.has("serial") or draft.by is not None:
        return
    is_whole = ~trial.running & ~trial.is_first
    failed = entries.kind[trial.ended][is_whole] == Kind.FAILED
    if 0 < failed.sum() < 0.8 * len(failed):  # planned work is steady of itself
        return
    places, gaps = entries.place[trial.at][is_whole][:20_000], trial.age[is_whole][:20_000]
    streams = np.split(gaps, np.flatnonzero(np.diff(places)) + 1)
    later = np.concatenate([stream[len(stream) // 2 :] for stream in streams])  # early jobs may have gone unrecorded
    if len(gaps) < 30 or min(gaps.std() / 0.45 - gaps.mean(), later.std() / 0.42 - later.mean()) < 0:
        return
    evidence, likeliest = regularity(streams)
    if evidence > _TOO_REGULAR:
        counts = dict.fromkeys([likeliest if evidence > _SURELY else 1, likeliest, 2, 4, 6, 8, 12, 1])
        draft.guess(
            "The gaps between a vehicle's jobs look random, but their counts are too steady for one part. How many "
            "such parts has a vehicle? For another number, give --parts-per-vehicle N.",
            *(Choice(f"{count}", {"parts_per_vehicle": count}) for count in counts),
        )


def _positions(draft: Draft, entries: Entries) -> None:
    """A first part that never came off has no row, and leaving it out would drop the longest lives."""
    placed = entries.position != NOWHERE
    kinds, seen = (len(np.unique(codes[placed])) for codes in (entries.position, entries.place))
    noun = "part" if draft.settings.groups_are == "parts" else "position"
    missing = kinds * len(entries.last) - seen
    if (
        draft.settings.positions
        or draft.settings.first_part != "new"
        or kinds < 2
        or (kinds > _MOST_POSITIONS and noun == "position")
        or not missing
    ):
        return
    choices = [
        Choice(f"yes, every vehicle has all {kinds}, and their first parts are still running", {"positions": "all"}),
        Choice(f"no, a vehicle has only the {noun}s that its own rows name", {"positions": "logged"}),
    ]
    text = f"The log names {kinds} {noun}s, but {missing:,} on its vehicles have no row. Do those hold a part?"
    draft.guess(text, *(choices if seen > 1.5 * kinds else choices[::-1]))


def _end(draft: Draft, entries: Entries) -> None:
    if draft.settings.watched_until:
        return
    last = entries.last
    at_a_job = entries.kind[last] <= Kind.FITTED
    closed = entries.kind[last] == Kind.READING
    if not draft.has("date") or (draft.has("odometer") and at_a_job.mean() <= 0.5):
        draft.prove(watched_until="own")
        if at_a_job.mean() > 0.5 and len(np.unique(entries.position)) == 1:
            draft.notes.append(
                "Most vehicles' rows end at a replacement, so the parts now on them count for nothing, and lives look "
                "shorter than they are. Add a row with each vehicle's latest reading."
            )
        return
    end, limit = float(entries.day.max()), "the file's last date"
    if draft.settings.as_of:
        end, limit = day_of(draft.settings.as_of, "--as-of"), "the date of --as-of"
    elif closed.all():
        draft.prove(watched_until="own")
        return
    silence = np.maximum(end - entries.day[last], 0)
    spans = entries.day[last] - entries.day[entries.first]
    usual_gap = spans.sum() / max(len(entries.day) - len(last), 1)
    # To end the watch at a replacement would drop the longest lives, so that needs a longer silence.
    has_left = closed.all() or silence.max() > (20 if at_a_job.mean() <= 0.5 else 100) * usual_gap
    usage = ", at its usual daily use" if draft.has("odometer") else ""
    choices = [
        Choice(f"every vehicle ran on until {date_of(end)}, {limit}{usage}", {"watched_until": "end"}),
        Choice("each vehicle was watched only until its own last row", {"watched_until": "own"}),
    ]
    draft.guess(
        f"How long were the vehicles watched? Their last rows date from {date_of(entries.day[last].min())} to "
        f"{date_of(entries.day[last].max())}, and the parts on them then are the survivors.",
        *(choices[::-1] if has_left or draft.has("odometer") else choices),
    )


def _follow_ups(draft: Draft, entries: Entries, trial: Rebuilt) -> None:
    """Asks when there are far more very short lives than the other lives lead one to expect."""
    days = (np.floor(entries.day[trial.ended]) - np.floor(trial.watched_on))[~trial.running & ~trial.is_first]
    for window in reversed(_WINDOWS):
        short, rest = days[days <= window], days[days > window]
        if not len(short) or len(rest) < 3 or window + 1 > 0.06 * np.median(rest) or short.max() <= _below(window):
            continue
        low, middle, high = np.quantile(rest, [0.25, 0.5, 0.75])
        # The Weibull through the quartiles, taken as no more regular than a shape of 2.
        shape = min(math.log(math.log(4) / math.log(4 / 3)) / max(math.log(high / low), 1e-9), 2)
        expected = len(days) * math.log(2) * ((window + 1) / middle) ** shape
        if len(short) > 2.5 * expected and scipy.special.pdtrc(len(short) - 1, expected) < 0.01:
            within = f"within {counted(window, 'day')} of" if window else "on the same day as"
            choices = [
                Choice("each is a replacement of its own", {"merge_within": "none"}),
                Choice("they belong to the same job", {"merge_within": window}),
            ]
            draft.guess(
                f"{counted(len(short), 'replacement')} came {within} the one before, where most lives last about "
                f"{number(middle, 2)} days. Are those follow-up orders?",
                *(choices if window else choices[::-1]),
            )
            return


def _below(window: int) -> int:
    return max((shorter for shorter in _WINDOWS if shorter < window), default=-1)
