"""Which column holds what, going by the header."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from analytic.errors import InputError, unknown
from experiments.inputs.settings import ReadingOptions
from experiments.inputs.units import known_unit, unit_in

HEADER_ROWS = 50
"""The header is looked for in this many rows from the top."""

_METER = "(odometer|odo|meter|reading|mileage)"
_WHEN = "(date|day|month|time|on)"
_FITTED = "(fitted|fit|fitting|installed|install|installation|mounted|start|started|in service)"
_REMOVED = "(removed|removal|end|ended|replaced|replacement|dismounted|stop)"
_NUMBER = "( (id|no|nr|number|code))?"
MEANS_UNFAILED = "(is )?(right )?(censored|censor|censoring|cens|suspended|suspension|survived|running|alive|active)"


def _either_order(first: str, second: str) -> str:
    return f"{first} (at )?{second}|{second} (at |of |when )?{first}"


# role: (the names that clearly mean it, looser names that count when there is no clear one)
_NAMES = {
    "age": (
        r"life|lives|lifetime|life time|lifespan|service life|duration|ttf|(time|age|distance|mileage) (to|at) "
        r"(failure|removal|event|replacement)|failure (time|age)s?|(to|at) failure|survival time",
        r"time|times|distance|mileage|usage|run|operating( time)?|\w+ (age|life|lifetime)|(distance )?(run|driven)",
    ),
    "event": (
        rf"status|state|outcome|result|(is |has )?failed|failure|fail|observed|event (type|observed)|{MEANS_UNFAILED}",
        r"(removal )?reason( for removal)?|category|\w+ status|f s|failed y n",
    ),
    "entry": (r"entry (age|time)|age at entry|left truncation|truncation( age)?|observed from", "start age"),
    "count": (r"quantity|qty|frequency|freq|n|number of (units|parts|items)", ""),
    "mode": (r"failure (mode|cause|type)|cause( of failure)?", r"(removal )?reason( for removal)?"),
    "lower": (r"lower (age|bound|limit)|last good|interval start|last seen good", "left|from"),
    "upper": (r"upper (age|bound|limit)|found failed|interval end", "right|to"),
    "vehicle": (rf"(vehicle|bus|truck|car|machine|asset|equipment){_NUMBER}", rf"(unit|fleet|plate){_NUMBER}"),
    "position": (r"pos|(wheel|tire|tyre|part) position|wheel|slot", "axle|location"),
    "odometer": (
        r"odo|(odometer|meter) reading|meter|hour meter|hubodometer|vehicle mileage|odometer at event",
        "reading",
    ),
    "action": (r"activity|work( done)?|job|operation|task|transaction", ""),
    "date": (r"(event|service|work|job) date|timestamp|datetime|date time", "month|day|when"),
    "fitted": (rf"{_either_order(_FITTED, _METER)}|{_METER} (on|in)|{_FITTED}( at)?|at {_FITTED}", ""),
    "removed": (rf"{_either_order(_REMOVED, _METER)}|{_METER} (off|out)|{_REMOVED}( at)?|at {_REMOVED}", ""),
    "current": (rf"(current|latest|last) {_METER}|{_METER} now", "now"),
    "fitted_on": (_either_order(_FITTED, _WHEN), ""),
    "removed_on": (_either_order(_REMOVED, _WHEN), _either_order("(failed|failure)", "(date|on)")),
}
ROLES = tuple(_NAMES)


def folded(text: Any) -> str:
    """Text as it is compared: lower case, single spaces, and a whole number without its `.0`."""
    if isinstance(text, float) and text.is_integer():
        text = int(text)
    return " ".join(unicodedata.normalize("NFKC", str(text)).casefold().split())


@lru_cache(maxsize=4096)
def name_and_unit(header: str) -> tuple[str, str | None]:
    """`Tire life (km)` gives `tire life` and `km`."""
    spaced = folded(re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", header))
    bracketed = " ".join(re.findall(r"[(\[]([^)\]]*)", spaced))
    words = re.findall(r"[^\W_]+", re.sub(r"[(\[][^)\]]*[)\]]?", " ", spaced))
    is_unit = [bool(known_unit(word)) and word not in ("day", "month", "year", "min") for word in words]
    unit = unit_in(bracketed) or (unit_in(spaced) if any(is_unit) else None)
    kept = [word for word, drop in zip(words, is_unit, strict=True) if not drop]
    name = " ".join(word for word in kept if not (unit and re.fullmatch(r"x?1?000|thousands?|millions?", word)))
    return re.sub(r" in$" if unit else "^$", "", name), unit


@lru_cache(maxsize=4096)
def _ranks(header: str) -> dict[str, int]:
    """The roles that a header could stand for; the lower the rank, the surer."""
    name, unit = name_and_unit(header)
    if not name:
        return {"age": 2} if unit and not re.search(r"\d", header) else {}
    if unit and name in ("on", "off", "in", "out"):
        return {"fitted" if name in ("on", "in") else "removed": 1}
    if unit and name == "current":
        return {"current": 1}
    ranks: dict[str, int] = {}
    for role, patterns in _NAMES.items():
        for rank, pattern in enumerate((role.replace("_", " "), *patterns)):
            if pattern and re.fullmatch(pattern, name):
                ranks.setdefault(role, rank)
    return ranks


def header_score(row: Sequence[Any], options: ReadingOptions) -> int:
    """How many cells of this row are column names, usual ones or the user's. A row with a number has none."""
    texts = [cell.strip() for cell in row if isinstance(cell, str) and 0 < len(cell.strip()) < 200]
    named = {folded(name) for name in options.columns.values() if not name.isdecimal()}
    score = sum(bool(_ranks(text)) or folded(text) in named for text in texts)
    has_number = any(isinstance(cell, int | float) or re.fullmatch(r"\s*\d[\d.,]*\s*", str(cell)) for cell in row)
    return 0 if has_number and score < 2 else score


def find_column(name: str, headers: Sequence[str]) -> int:
    """A column by its header, or by its number from 1."""
    matches = [column for column, header in enumerate(headers) if folded(header) == folded(name)]
    if len(matches) > 1:
        raise InputError(f"several columns are called {name!r}; give the number of the one you mean")
    if matches:
        return matches[0]
    if name.isdecimal() and 1 <= int(name) <= len(headers):
        return int(name) - 1
    raise unknown("column", name, filter(None, headers))


def assign_roles(headers: Sequence[str], options: ReadingOptions) -> dict[str, int]:
    """Each role's column. `--column ROLE=none` keeps a role empty."""
    roles = {}
    for role, name in options.columns.items():
        if role not in ROLES:
            raise unknown("role in --column ROLE=NAME:", role, ROLES)
        if folded(name) != "none":
            roles[role] = find_column(name, headers)
    for rank in range(3):
        for role in ROLES:
            if role in roles or role in options.columns:
                continue
            free = (column for column in range(len(headers)) if column not in roles.values())
            rivals = [column for column in free if _ranks(headers[column]).get(role) == rank]
            if len(rivals) > 1:
                names = " and ".join(repr(headers[column]) for column in rivals)
                raise InputError(f"columns {names} could each be the {role}; choose with --column {role}=NAME")
            if rivals:
                roles[role] = rivals[0]
    return roles


def is_loose_age(header: str) -> bool:
    """Whether a name such as `km` or `mileage` might as well be an odometer."""
    return _ranks(header).get("age") == 2
