"""Units of age that can be recognised and converted, units of wear, and masses of CO2."""

import re

from analytic.errors import InputError

# name: (what it measures, its size, other spellings)
_UNITS = {
    "km": ("length", 1000.0, "kms kilometer kilometers kilometre kilometres kilometros kilómetros quilometros"),
    "m": ("length", 1.0, "meters metre metres"),
    "miles": ("length", 1609.344, "mi mile millas milhas meilen"),
    "seconds": ("time", 1 / 3600, "sec secs second"),
    "minutes": ("time", 1 / 60, "min mins minute minutos minuten"),
    "hours": ("time", 1.0, "h hr hrs hour horas stunden std betriebsstunden heures"),
    "days": ("time", 24.0, "d day dias días tage tagen jours"),
    "weeks": ("time", 168.0, "wk wks week semanas wochen semaines"),
    "months": ("time", 730.0, "mo month meses monate monaten"),
    "years": ("time", 8760.0, "yr yrs year anos años jahre jahren ans annees années"),
    "cycles": ("cycles", 1.0, "cycle ciclos zyklen"),
    "landings": ("landings", 1.0, "landing"),
    "revolutions": ("revolutions", 1.0, "rev revs revolution"),
}
_SPELLINGS = {spelling: name for name, (_, _, others) in _UNITS.items() for spelling in (name, *others.split())}
_THOUSANDS = ("1000", "1,000", "000", "thousand", "thousands", "mil", "tsd", "tausend", "milliers")
_MULTIPLES = dict.fromkeys(_THOUSANDS, 1e3) | {"million": 1e6, "millions": 1e6}
_GAUGES = {"mm": "mm", "%": "%"} | dict.fromkeys(("in", "inch", "inches", '"'), "in")
_GAUGES |= dict.fromkeys(("32nds", "/32", "1/32", '/32"', '1/32"', "1/32 in"), "32nds")
_OTHERS = ("cm", "µm", "psi", "bar", "kpa", "mpa", "kg", "lb", "kn", "kv", "kw", "rpm", "°c", "°f", "km/h", "mph")
_MASSES = {"mg": 1e-9, "g": 1e-6, "kg": 1e-3, "t": 1.0, "tonne": 1.0, "tonnes": 1.0, "lb": 453.59237e-6}


def known_unit(word: str) -> str | None:
    return _SPELLINGS.get(word.strip().rstrip(".").lower())


def gauge_unit(word: str) -> str | None:
    return _GAUGES.get(word.strip().rstrip(".").lower())


def is_unit(text: str) -> bool:
    """Whether the text is a unit of any kind and nothing more. `1000 km` is a distance, but `x1000 km` a unit."""
    bare = re.sub(r"^([x×] ?1,?000|thousands?|millions?) ", "", text.lower())
    return bool(known_unit(bare) or gauge_unit(bare) or bare in _OTHERS)


def unit_in(text: str) -> str | None:
    """The unit that text such as `mi` or `x1000 km` names, with its multiple."""
    words = re.findall(r"\d[\d,]*|[^\W\d_]+", text.lower())
    units = [unit for word in words if (unit := known_unit(word))]
    multiples = [_MULTIPLES[word] for word in words if word in _MULTIPLES]
    if len(units) != 1:
        return None
    return f"{'thousand' if multiples[0] == 1e3 else 'million'} {units[0]}" if multiples else units[0]


def conversion(source: str, target: str) -> float | None:
    """What to multiply an age in `source` by to have it in `target`; None if they measure different things."""
    if source.strip().lower() == target.strip().lower():
        return 1.0
    sizes = []
    for text in (source, target):
        unit = unit_in(text)
        if unit is None:
            return None
        *multiple, name = unit.split()
        sizes.append((_UNITS[name][0], _UNITS[name][1] * (_MULTIPLES[multiple[0]] if multiple else 1)))
    return sizes[0][1] / sizes[1][1] if sizes[0][0] == sizes[1][0] else None


def require_conversion(source: str, target: str, place: str, remedy: str) -> float:
    factor = conversion(source, target)
    if factor is None:
        raise InputError(f"{place} is in {source}, which cannot be converted to {target}; {remedy}")
    return factor


def per(unit: str) -> str:
    """The unit as it reads after "per"."""
    return unit.removesuffix("s") if unit in _UNITS or unit == "units" else unit


def tonnes_per(unit: str, name: str = "") -> float | None:
    """Tonnes of CO2-eq in one of this unit; None if it is not a mass of CO2."""
    match = re.fullmatch(r"\s*([a-z]+?)\s*(co[2₂].*)?", unit.lower())
    is_carbon = match and (match[2] or re.search("gwp|co2|carbon|ghg", name.lower()))
    return _MASSES.get(match[1]) if match and is_carbon else None
