"""Groups in words."""

import math

from experiments.parts.splits import Split
from experiments.records.vocabulary import BLANK
from experiments.report.formatting import age_text, counted, listed, rounded, typed
from experiments.report.result import notes_for
from experiments.studies.groups.result import Group, Grouped

_MOST_NAMED = 8


def some(names: list[str]) -> str:
    rest = len(names) - _MOST_NAMED
    return listed(names if rest < 2 else [*names[:_MOST_NAMED], f"{rest:,} more"])


def p_text(p_value: float) -> str:
    return "p < 0.001" if p_value < 0.001 else f"p = {p_value:.2g}"


def difference(result: Grouped) -> str:
    test = result.group_test
    if test.p_value is None:
        return "No two groups have enough lives in common to be compared."
    how = p_text(test.p_value) + (", with the parts of one vehicle counted as related" if test.by_vehicle else "")
    if not test.differ:
        return f"The record does not show that the lives differ ({how}), which is no proof that they are alike."
    pairs = [f"{pair.first} from {pair.second}" for pair in test.pairs if pair.differ]
    if len(result.groups) == 2:
        return f"Their lives differ ({how})."
    some_only = " that could be compared" if len(test.pairs) < math.comb(len(result.groups), 2) else ""
    which = f": {'; '.join(pairs)}" if len(pairs) <= 3 else "; pairs.csv lists them"
    return f"The lives differ ({how}), in {len(pairs):,} of {counted(len(test.pairs), 'pair')}{some_only}{which}."


def without_result(group: Group, unit: str) -> str:
    """What can still be said."""
    if group.failures or group.group == BLANK or "wear" in group.problem:
        return group.problem
    text = f"No failure among {counted(group.units, 'part')}, the oldest at {age_text(group.oldest, unit, 3)}."
    if group.median_life:
        least = f"{rounded(group.median_life.low)} {unit}".strip()
        text += f" With the others' shape, half would outlast {least} (97.5% sure)."
    return text


def split_note(splits: list[Split]) -> str:
    first, others = splits[0], [repr(split.column) for split in splits[1:]]
    return (
        f"Column {first.column!r} plainly splits the lives ({p_text(first.p_value)}), so one answer for all may suit "
        f"none of them. Add {first.option} {typed(first.column)}."
    ) + (f" The lives also differ by {some(others)}." if others else "")


@notes_for.register
def notes(result: Grouped) -> tuple[str, ...]:
    said = [result.scenario.note] if result.scenario and result.scenario.note else []
    said += [*result.history.reading.notes, *result.own_notes]
    if borrowing := [group.group for group in result.groups if group.borrowed_shape and group.result]:
        verb = "borrows" if len(borrowing) == 1 else "borrow"
        said.append(f"With few failures, {some(borrowing)} {verb} the shape of the other groups.")
    return tuple(said)
