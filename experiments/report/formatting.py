"""Numbers for people: as many digits as the evidence supports, in the user's units."""

import math
import re
import shlex
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING, Protocol

from experiments.inputs.units import conversion, per, tonnes_per

if TYPE_CHECKING:
    from experiments.inputs.scenario import Scenario


NO_VALUE = "–"


class HasInterval(Protocol):
    @property
    def estimate(self) -> float: ...
    @property
    def low(self) -> float: ...
    @property
    def high(self) -> float: ...


def _to_places(value: float, places: int) -> str:
    if places > 12 or abs(value) >= 1e15:
        digits = places + (math.floor(math.log10(abs(value))) if value else 0)
        return f"{value:.{min(max(digits, 1), 12)}e}".replace("-", "−")
    return f"{round(value, places) + 0.0:,.{max(places, 0)}f}".replace("-", "−")


def _places(value: float, digits: int) -> int:
    return digits - 1 - math.floor(math.log10(abs(float(f"{value:.{digits - 1}e}")))) if value else 0


def number(value: float | None, digits: int = 4) -> str:
    """At least this many significant digits, and every digit before the point."""
    if value is None or math.isnan(value):
        return NO_VALUE
    if math.isinf(value):
        return "∞" if value > 0 else "−∞"
    return _to_places(value, _places(value, digits) if abs(value) >= 1e15 else max(_places(value, digits), 0))


def rounded(value: float, digits: int = 3) -> str:
    """Exactly this many significant digits: 17,696 becomes 17,700."""
    return _to_places(value, _places(value, digits)) if math.isfinite(value) else number(value)


def percent(share: float | None, digits: int = 2) -> str:
    """Just under the whole is never rounded up to it."""
    digits = max(digits, math.ceil(-math.log10(1 - share))) if share and 0.99 < share < 1 - 1e-6 else digits
    return NO_VALUE if share is None or not math.isfinite(share) else f"{number(100 * share, digits)}%"


def age_text(age: float | None, unit: str = "", digits: int = 5) -> str:
    return "at failure" if age is None or age == math.inf else f"{number(age, digits)} {unit}".strip()


def age_range(ages: tuple[float, float], unit: str) -> str:
    low, high = ages
    if low == math.inf:
        return "at failure throughout"
    if high == math.inf:
        return f"{rounded(low)} {unit} to never"
    if rounded(low, 5) == rounded(high, 5):
        return f"{rounded(low)} {unit}"
    digits = next((count for count in (3, 4, 5) if rounded(low, count) != rounded(high, count)), 3)
    return f"{rounded(low, digits)} to {rounded(high, digits)} {unit}"


def beside(value: float | None, interval: HasInterval) -> str:
    """A value to the decimal place that this interval can resolve."""
    reach = (interval.high - interval.low) / 2
    if value is None or not math.isfinite(value) or not 1e-11 * abs(value) < reach < math.inf:
        return number(value, 6)
    return _to_places(value, _places(reach, 2))


def plus_minus(interval: HasInterval | None) -> str:
    if interval is None:
        return NO_VALUE
    reach = (interval.high - interval.low) / 2
    shown = beside(interval.estimate, interval)
    return f"{shown} ± {rounded(reach, 2)}" if 1e-11 * abs(interval.estimate) < reach < math.inf else shown


def with_range(interval: HasInterval | None) -> str:
    if interval is None:
        return NO_VALUE
    estimate, low, high = (beside(value, interval) for value in (interval.estimate, interval.low, interval.high))
    return f"{estimate} ({low} to {high})"


def amount(value: float, unit: str, name: str = "") -> str:
    """Three digits and the unit, with a mass of CO2 in whichever of g, kg and t reads best."""
    if tonnes := tonnes_per(unit, name):
        mass, size = next((pair for pair in (("t", 1.0), ("kg", 1e-3)) if abs(value * tonnes) >= pair[1]), ("g", 1e-6))
        return f"{rounded(value * tonnes / size)} {mass} CO2-eq"
    return f"{rounded(value)} {unit or (name if name != 'cost' else '')}".strip()


def rate_unit(scenario: "Scenario", objective: str) -> str:
    return f"{scenario.objectives[objective].unit or objective} per {per(scenario.age_unit)}"


def spoken(scenario: "Scenario", objective: str, typical: float) -> tuple[float, str]:
    """A factor for rates of this size, and the unit that it leads to: 0.0063 per km is 6.3 per 1,000 km."""
    what, unit = scenario.objectives[objective].unit or objective, scenario.age_unit
    if not 0 < typical < 0.1 or unit.split()[0] in ("thousand", "million"):
        return 1.0, rate_unit(scenario, objective)
    if unit in ("days", "weeks", "months") and (year := conversion("years", unit)):
        return year, f"{what} per year"
    size = 1000 if typical >= 1e-4 else 1_000_000
    return size, f"{what} per {size:,} {unit}"


def one_line(text: str) -> str:
    """Without control characters, which a terminal would obey, or marks that reorder what follows."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]+", " ", text)


def listed(items: list[str]) -> str:
    return " and ".join([", ".join(items[:-1]), items[-1]] if len(items) > 1 else items)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def objective_text(name: str) -> str:
    return {"gwp": "CO2 emissions", "co2": "CO2 emissions", "ghg": "CO2 emissions"}.get(name, name)


def input_text(key: str) -> str:
    """`lifetime.scale` as "the lifetime's scale"."""
    table, *steps = key.split(".")
    if table == "lifetime":
        return f"the {steps[-1]} of {steps[1]}" if len(steps) == 3 else f"the lifetime's {steps[-1]}"
    if table == "retreading":
        return {"accepted": "the share of casings accepted", "life_factor": "the life of a retread"}[steps[0]]
    prices = {"use": "the charge for use", "use_slope": "the drift in use", "discount_rate": "the discount rate"}
    return prices.get(key) or (f"the bound {steps[0]}" if steps else f"the price of a {key}")


_RULES = {
    "failure": "at failure",
    "today": "as today",
    "age": "at {0}",
    "repair": "at {0}, with failures repaired",
    "block": "all every {0}",
    "opportunistic": "at {0}, or from {1} at any stop",
    "inspect": "past {1}, checked every {0}",
    "depth": "at a reading of {reading}, inspected every {0}",
    "condition": "when {worn} worn, inspected every {0}",
}


def policy_text(label: str, unit: str) -> str:
    """`age:17135.19` as "at 17,135 km", to follow "replacing". A user's own rule keeps its label."""
    keyword, _, text = label.partition(":")
    try:
        values = [float(name) for name in text.split(",") if name]
        ages = [f"{number(value, 4)} {unit}" if value < math.inf else "no age" for value in values]
        if label == "repair:inf":
            return "at no set age, with failures repaired"
        if keyword == "today" and ages:
            return f"as today, and by {ages[0]}"
        if keyword == "ages":
            return (
                f"by position ({', '.join(rounded(value) if value < math.inf else 'never' for value in values)} {unit})"
            )
        return _RULES[keyword].format(
            *ages, worn=percent(values[1]) if len(values) > 1 else "", reading=text.partition(",")[2]
        )
    except (KeyError, ValueError, IndexError):
        return label


def replacing(label: str, unit: str) -> str:
    text = policy_text(label, unit)
    return "running to failure" if label == "failure" else label if text == label else f"replacing {text}"


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:]


def some_of(names: Sequence[str], most: int = 12) -> str:
    return listed([*names[:most], *([f"{len(names) - most:,} more"] if names[most:] else [])])


def typed(*words: str) -> str:
    """As this machine's shell takes them. cmd.exe would pass single quotes on, and PowerShell splits at a comma."""
    if sys.platform != "win32":
        return shlex.join(words)
    return " ".join(
        word if re.fullmatch(r"[\w=.:/-]+", word) else '"' + re.sub(r'(\\*)("|$)', _escaped, word) + '"'
        for word in words
    )


def _escaped(found: re.Match[str]) -> str:
    """A doubled quote leaves cmd.exe inside the quotes, where a backslashed one would end them."""
    return 2 * found[1] + 2 * found[2]
