"""The form of prices and practice."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from analytic.errors import InputError
from experiments.app.drafts import Draft, value_at, with_value
from experiments.app.fields import Field, applied, texts_of
from experiments.inputs.documents import merged
from experiments.inputs.scenario import load_scenario

PRICES = {"replacement": "A planned replacement", "failure": "A failure, on top of that"}
LABELS = {
    "repair": "A repair",
    "unit": "Unit of the scenario",
    "daily_usage": "Use a day",
    "interval": "Service interval",
    "current": "Today's rule",
    "budget": "Most to spend on planned jobs",
}
_TODAY = ("today",)
"""Its boxes are held here while the form is read, and then make one policy."""


@dataclass(frozen=True)
class Known:
    """What the record tells for this form. `prices` are by the keys of PRICES, and then by group or under ""."""

    unit: str = ""
    wear_unit: str | None = None
    groups: list[str] = field(default_factory=list)
    prices: dict[str, dict[str, float]] = field(default_factory=dict)
    currency: str = ""
    price_column: str = ""
    today: str = ""
    daily_usage: float | None = None


def _without(document: Mapping[str, Any], known: Mapping[str, Any]) -> dict[str, Any]:
    """Only what the user has made of it."""
    found = dict(document)
    for key, value in known.items():
        if isinstance(value, Mapping) and key in found:
            found = with_value(found, (key,), _without(found[key], value))
        elif found.get(key) == value:
            del found[key]
    return found


class PricesForm:
    def __init__(self, draft: Draft, known: Known) -> None:
        self.draft, self.known, self.cost, self.carbon = draft, known, "cost", "gwp"
        if draft.is_whole:
            scenario = load_scenario(draft.document)
            self.cost, self.carbon = scenario.cost_objective, scenario.carbon_objective or "gwp"
        self.recorded = self._recorded() if not draft.is_whole or not draft.is_priced or draft.from_file else {}
        self.is_settled = draft.is_priced and draft.from_file == self.recorded
        """False also if the record's prices have changed since the user saw them, as they may with a filter."""
        own = draft.document if self.is_settled else merged(self.recorded, _without(draft.document, draft.from_file))
        self.document = self._with_today(own)
        self.is_repaired = bool(value_at(draft.document, ("fit", "repair")))
        self.unit = draft.document.get("unit") or known.unit or "units of age"
        self.units = [Field(("objectives", self.cost, "unit"), "Currency", "text")]
        if draft.is_whole and draft.tables:
            self.units.append(Field(("unit",), LABELS["unit"], "text", "Of all ages, and of any price for use."))
        self.prices = [Field(("objectives", self.cost, key), label, "price") for key, label in PRICES.items()]
        if self.is_repaired:
            self.prices.append(Field(("objectives", self.cost, "repair"), LABELS["repair"], "price"))
        spelt = {name.casefold(): name for name in draft.document.get("groups", {})}
        self.by_group = {
            name: [replace(own, path=("groups", spelt.get(name.casefold(), name), *own.path)) for own in self.prices]
            for name in known.groups
        }
        self.budget = Field(("plan", "budget"), LABELS["budget"], hint="In the coming period, if there is a limit.")
        self.sections = {"Services and use": self._services(), LABELS["current"]: self._today()}
        self.extras = {"CO2, if you want it": self._carbon(), "Stops and retreads": self._more()}

    @property
    def fields(self) -> list[Field]:
        lists = [self.prices, *self.by_group.values(), *self.sections.values(), *self.extras.values()]
        return [*self.units, *(entry for own in lists for entry in own)]

    def is_overruled(self, place: int) -> bool:
        """Whether every group has its own price of this kind."""
        return bool(self.by_group) and all(
            value_at(self.document, own[place].path) is not None for own in self.by_group.values()
        )

    @property
    def texts(self) -> dict[str, str]:
        return texts_of(self.fields, self.document)

    def _recorded(self) -> dict[str, Any]:
        found = with_value({}, ("objectives", self.cost, "unit"), self.known.currency)
        for key, prices in self.known.prices.items():
            for name, price in prices.items():
                found = with_value(found, (*(("groups", name) if name else ()), "objectives", self.cost, key), price)
        return found

    def _services(self) -> list[Field]:
        pace = self.known.daily_usage
        said = f"The record shows {pace:g}." if pace else "It gives dates, and a year's spend."
        fields = [
            Field(
                ("service", "interval"),
                f"{LABELS['interval']} ({self.unit})",
                "positive",
                "If planned work waits for fixed services.",
            ),
            Field(("fleet", "daily_usage"), f"{LABELS['daily_usage']} ({self.unit})", "positive", said),
        ]
        return [*fields, self.budget] if self.draft.tables else fields

    def _today(self) -> list[Field]:
        rules = {"failure": "Run to failure", "age": "Replace at an age"}
        fields = [Field((*_TODAY, "age"), f"Age ({self.unit})", "positive")]
        if (wear := self.known.wear_unit) is not None:
            rules["depth"] = "Pull at a reading"
            fields.append(Field((*_TODAY, "depth"), f"Reading ({wear})" if wear else "Reading"))
            fields.append(Field((*_TODAY, "every"), f"Inspected every ({self.unit})", "positive"))
        if value_at(self.document, (*_TODAY, "rule")) == "other":
            rules["other"] = "As the scenario states it"
        said = f"The record shows: {self.known.today}." if self.known.today else ""
        return [Field((*_TODAY, "rule"), "What you do today", "choice", said, rules), *fields]

    def _carbon(self) -> list[Field]:
        unit = value_at(self.document, ("objectives", self.carbon, "unit")) or "kg CO2-eq"
        labels = {
            "replacement": "Of a new part",
            "failure": "Of a failure, on top",
            "use": f"In use, for each of its {self.unit}",
        }
        fields = [
            Field(("objectives", self.carbon, key), f"{label} ({unit})", "price") for key, label in labels.items()
        ]
        return [
            *fields,
            Field(("decision", "carbon_price"), "Price of a tonne", hint="Without one, cost alone decides."),
        ]

    def _more(self) -> list[Field]:
        labels = {"visit": "Price of a stop", "inspection": "Price of an inspection", "retread": "Price of a retread"}
        fields = [Field(("objectives", self.cost, key), label) for key, label in labels.items()]
        return [*fields, Field(("retreading", "most"), "Most retreads of a casing", "whole")]

    def _with_today(self, document: Mapping[str, Any]) -> dict[str, Any]:
        word, _, rest = str(value_at(document, ("current", "policy")) or "").partition(":")
        word = "age" if word == "repair" and value_at(document, ("fit", "repair")) else word
        names = {"": [], "failure": [], "age": ["age"], "depth": ["every", "depth"]}.get(word)
        try:
            boxes = {"rule": word} | dict(zip(names, map(float, filter(None, rest.split(","))), strict=True))  # type: ignore[arg-type]
        except (TypeError, ValueError):
            boxes = {"rule": "other"}
        return with_value(document, _TODAY, boxes)

    def _with_policy(self, document: dict[str, Any], faults: dict[str, str]) -> dict[str, Any]:
        boxes, document = document.get(_TODAY[0], {}), with_value(document, _TODAY, None)
        rule = boxes.get("rule", "")
        needed = {"age": ["age"], "depth": ["every", "depth"]}.get(rule, [])
        for name in ("age", "every", "depth"):
            if name in needed and name not in boxes:
                faults.setdefault(f"today.{name}", "Today's rule needs this.")
            elif name in boxes and not rule:
                faults.setdefault("today.rule", "Choose the rule that these numbers are for, or empty them.")
        if rule == "other":
            return document
        if self.is_repaired and rule:
            rule = "repair" if needed else "repair:inf"
        policy = f"{rule}:{','.join(str(boxes.get(name)) for name in needed)}".removesuffix(":")
        return with_value(document, ("current", "policy"), policy)

    def filled(self, form: Mapping[str, str]) -> tuple[Draft, dict[str, str]]:
        """The next draft, and what is wrong by the name of each field, or under "" if it is of no single one."""
        document, faults = applied(self.fields, self.document, form)
        document = self._with_policy(document, faults)
        for place, entry in enumerate(self.prices):
            own = [value_at(document, fields[place].path) for fields in self.by_group.values()]
            is_common = not own or None in own or self.draft.is_whole or entry.path[-1] not in PRICES
            was_optional = self.draft.is_whole and value_at(self.document, entry.path) is None
            if is_common and value_at(document, entry.path) is None and not was_optional:
                faults.setdefault(entry.name, "This price is needed." + (" 0 will do." if place == 1 else ""))
        for entry in (fields[0] for fields in (self.prices, *self.by_group.values())):
            if value_at(document, entry.path) == 0 and not value_at(document, ("objectives", self.cost, "visit")):
                faults.setdefault(entry.name, "This must be above 0.")
        document = self._with_carbon_unit(document, faults)
        most, price = (
            value_at(document, ("retreading", "most")),
            value_at(document, ("objectives", self.cost, "retread")),
        )
        if most and price is None and not value_at(self.document, ("retreading", "most")):
            faults.setdefault(f"objectives.{self.cost}.retread", "Retreading needs this.")
        if price is not None and most is None:
            faults.setdefault("retreading.most", "A price of a retread needs this.")
        if self.unit == "hours" and (value_at(document, ("fleet", "daily_usage")) or 0) > 24:
            faults.setdefault("fleet.daily_usage", "A day has 24 hours.")
        if self.draft.is_whole and not faults:
            try:
                load_scenario(document)
            except InputError as error:
                faults[self.field_of(str(error))] = str(error)
        return replace(self.draft, document=document, is_priced=True, from_file=self.recorded), faults

    def _with_carbon_unit(self, document: dict[str, Any], faults: dict[str, str]) -> dict[str, Any]:
        path = ("objectives", self.carbon)
        own = value_at(document, path) or {}
        if not own.keys() - {"unit"}:
            if value_at(document, ("decision", "carbon_price")) is not None:
                faults.setdefault(f"objectives.{self.carbon}.replacement", "A price of CO2 needs this.")
            return with_value(document, path, None)
        if not own.get("replacement"):
            faults.setdefault(f"objectives.{self.carbon}.replacement", "CO2 needs this, above 0.")
        return with_value(document, (*path, "unit"), own.get("unit", "kg CO2-eq"))

    def field_of(self, error: str) -> str:
        """An error names its key."""
        return max(
            (entry.name for entry in self.fields if re.search(rf"(^|set ){re.escape(entry.name)}\b", error)),
            key=len,
            default="",
        )
