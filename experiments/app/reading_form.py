"""The forms that say how to read a record: roles, settings, filters and the words for parts."""

from collections.abc import Iterator, Mapping
from typing import Any

from analytic.errors import InputError
from analytic.lifetimes import FAMILIES
from experiments.app.drafts import Draft, value_at, with_value
from experiments.app.fields import Field
from experiments.records.glimpse import Glimpse
from experiments.records.layout.draft import SEVERAL_COLUMNS

ROLES = {
    "Where": {
        "vehicle": "the vehicle or machine",
        "position": "the place on it",
        "serial": "the part's own number",
        "part": "the kind of part",
    },
    "A life": {
        "age": "how long it lasted",
        "event": "failed or not",
        "mode": "how it failed",
        "reason": "why it came off",
        "entry": "its age when first watched",
        "lower": "it failed after this age",
        "upper": "it failed before this age",
        "fitted": "odometer at fitting",
        "removed": "odometer at removal",
        "current": "odometer now",
        "fitted_on": "date of fitting",
        "removed_on": "date of removal",
        "life": "the casing's life or retread",
        "until": "listed only if it failed by",
        "unit": "the unit of this row's age",
        "price": "of the part or the job",
    },
    "A log": {
        "date": "of the job or reading",
        "odometer": "km or hours then",
        "action": "what was done",
        "in_service": "date the vehicle came",
        "retired": "date it left",
    },
    "Wear": {"wear": "the reading", "wear_new": "the reading when new", "limit": "the reading when worn out"},
    "Counts": {
        "count": "of parts in this row",
        "weight": "a fractional count",
        "failures": "how many failed",
        "survivors": "how many left unfailed",
        "remaining": "how many still run",
        "inspected": "how many were looked at",
        "shipped": "how many were sold",
        "failure_ages": "ages of failed parts",
        "survivor_ages": "ages of unfailed parts",
    },
}
MATCHES = {"": "is", "~": "contains", "!~": "does not contain"}


def _own(key: str, label: str, kind: Any = "choice", hint: str = "", **choices: str) -> Field:
    return Field(("history", key), label, kind, hint, choices)


_LIST = "Put ; between several."
SETTINGS = [
    _own("unit", "Unit of age", "text", "Such as km or hours, if the file names none."),
    _own("sheet", "Sheet", "text"),
    _own("join_sheet", "Sheets to join", "words", _LIST),
    _own("header_row", "Row of the header", "whole", "0 if there is none."),
    _own("encoding", "Encoding", "text", "Such as cp1251."),
    Field(("history", "decimal"), "Decimal mark", "choice", choices={".": "point", ",": "comma"}),
    _own("dates", "Order of dates", dmy="day first", mdy="month first", ymd="year first"),
    _own("as_of", "Record ends on", "text", "As 2026-12-31."),
    _own("watched_from", "Failures recorded from", "text", "As 2020-01-01."),
    _own("failed", "Words for failed", "words", _LIST),
    _own("removed", "Words for removed unfailed", "words", _LIST),
    _own("running", "Words for still running", "words", _LIST),
    _own("new", "Reading when new", "number"),
    _own("limit", "Reading when worn out", "number"),
    _own("ages", "Ages are", own="each part's", cumulative="the machine's", snapshots="so far", periods="by period"),
    _own(
        "timing",
        "Counted failures came",
        exact="at the age",
        interval="since the last",
        before="any time before",
        total="as a running total",
    ),
    _own("first_part", "Parts on before the log", new="were new", skip="are left out"),
    _own("watched_until", "Vehicles are watched until", own="their last row", end="the end of the log"),
    _own("positions", "Positions of a vehicle", all="all in the log", logged="those logged for it"),
    _own("parts_per_vehicle", "Like parts on a vehicle", "whole", "If the log names no position."),
    _own("merge_within", "Days within which orders are one job", "number"),
    _own("other_rows", "Rows that are filtered out", presence="show the vehicle", replacements="also end lives"),
    _own("refitted", "A serial fitted again", same="is the same part", new="is as new"),
    _own("spellings", "Like spellings of a tag", same="are the same", apart="are kept apart"),
    _own("slips", "Values out of line", omit="are slips", keep="are right"),
    Field(("history", "skip_bad_rows"), "Bad rows", "choice", choices={True: "are left out"}),
    _own("groups_are", "The groups are", parts="different parts", alternatives="alternatives", positions="positions"),
    _own("labels", "A job's row describes", fitted="the part fitted", removed="the part removed"),
    _own("covariates", "Columns that affect life", "words", "Covariates. " + _LIST),
    Field(
        ("fit", "repair"),
        "Failures are repaired",
        "choice",
        choices={"minimal": "as bad as old", "partial": "in part", "kijima2": "in part, levelling off"},
    ),
    Field(("fit", "distribution"), "Distribution", "choice", choices={name: name for name in (*FAMILIES, "best")}),
    Field(("fit", "shape"), "Known Weibull shape", "positive"),
    Field(("fit", "by_mode"), "Failure modes", "choice", choices={True: "are fitted apart"}),
]
_TABLES = {"columns": "Role", "where": "Keep rows", "means": "Meaning of", "parts": "Words for"}


def with_roles(draft: Draft, shown: Glimpse, form: Mapping[str, str]) -> Draft:
    """Only the roles that were changed are stated, so the reader goes on finding the rest."""
    pairs = [(column, form.get(f"role-{place}", column.role)) for place, column in enumerate(shown.columns)]
    changed = [(column, role) for column, role in pairs if role != column.role]
    stated = dict(draft.reading.get("columns", {}))
    for role in {role for column, new in changed for role in (column.role, new)} - {"", "returns"}:
        names = [column.name for column, own in changed if own == role]
        if len(names) > 1 and role not in SEVERAL_COLUMNS:
            raise InputError(f"only one column can be the {role}, and {len(names)} were given that role")
        if role in SEVERAL_COLUMNS or not names:
            names = [column.name for column, own in pairs if own == role]
        stated[role] = names if len(names) > 1 else next(iter(names), "none")
    return draft.reading_with(columns=stated)


def with_filter(draft: Draft, form: Mapping[str, str]) -> Draft:
    column, text, match = form.get("column", ""), form.get("text", "").strip(), form.get("match", "")
    if not text or not column or match not in MATCHES:
        raise InputError("Write the value or the word to look for.")
    known = draft.reading.get("where", {}).get(column, [])
    return draft.answered([{"where": {column: [*known, match + text]}}])


def parts_text(draft: Draft) -> str:
    return "\n".join(f"{name}: {', '.join(words)}" for name, words in draft.reading.get("parts", {}).items())


def with_parts(draft: Draft, text: str) -> Draft:
    """From lines such as "tooth: tooth, teeth", or a word alone."""
    parts = {}
    for line in filter(str.strip, text.splitlines()):
        name, _, words = (piece.strip() for piece in line.partition(":"))
        if not name:
            raise InputError("Begin each line with the name of a part.")
        parts[name] = [word.strip() for word in words.split(",") if word.strip()] or [name]
    by = draft.reading.get("by")
    return draft.reading_with(parts=parts, by="part" if parts else None if by == "part" else by)


def settled(draft: Draft) -> Iterator[tuple[tuple[str, ...], str]]:
    """Each thing that was stated, with its place in the scenario."""
    for entry in SETTINGS:
        if text := entry.texts(draft.document)[entry.name]:
            value = value_at(draft.document, entry.path)
            yield entry.path, f"{entry.label}: {entry.choices.get(value, text) if entry.choices else text}"
    for key, label in _TABLES.items():
        for name, value in draft.reading.get(key, {}).items():
            words = value if isinstance(value, list) else [value]
            if key == "where":
                signs = [max((sign for sign in MATCHES if word.startswith(sign)), key=len) for word in words]
                said = [f"{MATCHES[sign]} “{word[len(sign) :]}”" for sign, word in zip(signs, words, strict=True)]
                yield ("history", key, name), f"{label}: {name} {'; '.join(said)}"
            else:
                yield ("history", key, name), f"{label} {name}: {', '.join(words)}"


def without(draft: Draft, place: int) -> Draft:
    return draft.having(with_value(draft.document, [path for path, _ in settled(draft)][place], None))
