"""A form's fields, each of which stands for one key of the scenario."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from analytic.errors import InputError
from experiments.app.drafts import value_at, with_value
from experiments.inputs.doubts import doubts_in

UP_TO = "-to"
_GROUPED = re.compile(r"[1-9]\d{0,2}([., '’])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d*)?")


@dataclass(frozen=True)
class Field:
    """A `price` has a second box, for the upper of its 95% limits. `choices` has the label of each value."""

    path: tuple[str, ...]
    label: str
    kind: Literal["number", "positive", "whole", "price", "text", "words", "choice"] = "number"
    hint: str = ""
    choices: Mapping[Any, str] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return ".".join(self.path)

    def texts(self, document: Mapping[str, Any]) -> dict[str, str]:
        """By the name of each box."""
        value = value_at(document, self.path)
        if self.kind != "price":
            return {self.name: _text(value)}
        limits = value_at(document, ("doubt", self.name))
        low, high = limits if isinstance(limits, list) else (value, None)
        return {self.name: _text(low), self.name + UP_TO: _text(high)}

    def applied(self, document: Mapping[str, Any], form: Mapping[str, str]) -> dict[str, Any]:
        value = self._value(form.get(self.name, "").strip())
        if self.kind != "price":
            return with_value(document, self.path, value)
        high = self._value(form.get(self.name + UP_TO, "").strip())
        if high is not None and (value is None or high <= value):
            raise InputError("For a range, the second number must be above the first.")
        limits = None if high is None else [value, high]
        document = with_value(document, ("doubt", self.name), limits)
        return with_value(
            document,
            self.path,
            float(f"{doubts_in({'objectives.cost.failure': limits}).popitem()[1].mean:.4g}") if limits else value,
        )

    def _value(self, text: str) -> Any:
        if not text:
            return None
        if self.kind == "choice":
            if text not in (values := {_text(value): value for value in self.choices}):
                raise InputError("Choose one of the list.")
            return values[text]
        if self.kind in ("text", "words"):
            return text if self.kind == "text" else [word.strip() for word in text.split(";") if word.strip()]
        number = number_in(text)
        if self.kind == "positive" and not number:
            raise InputError("This must be above 0, or empty.")
        if self.kind == "whole" and number % 1:
            raise InputError("This must be a whole number.")
        return number


def _text(value: Any) -> str:
    if value is None or value is False or isinstance(value, Mapping):
        return ""
    if isinstance(value, list):
        return "; ".join(map(_text, value))
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def number_in(text: str) -> float:
    """With a decimal point or comma, and any marks between thousands. What could be either is refused."""
    text = re.sub(r"\s", " ", text)
    if re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", text):
        raise InputError(
            f"{text} can be read in two ways. Write {re.sub('[.,]', '', text)} for thousands, or {text}0 for decimals."
        )
    if grouped := _GROUPED.fullmatch(text):
        text = text.replace(grouped[1], "")
    if not re.fullmatch(r"([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][-+]?[0-9]{1,3})?", text):
        raise InputError(
            "This cannot be below 0." if text.startswith("-") else "Write a number, such as 1250 or 12,50."
        )
    if (number := float(text.replace(",", "."))) > 1e15 or not math.isfinite(number):
        raise InputError("This number is too large.")
    return number if number % 1 else int(number)


def texts_of(fields: Iterable[Field], document: Mapping[str, Any]) -> dict[str, str]:
    return {name: text for entry in fields for name, text in entry.texts(document).items()}


def applied(
    fields: Iterable[Field], document: Mapping[str, Any], form: Mapping[str, str]
) -> tuple[dict[str, Any], dict[str, str]]:
    """The document with the fields that were changed, and what is wrong by the name of each field."""
    changed, faults = dict(document), {}
    for entry in fields:
        shown = entry.texts(document)
        if entry.name in form and any(form.get(name, "").strip() != text for name, text in shown.items()):
            try:
                changed = entry.applied(changed, form)
            except InputError as error:
                faults[entry.name] = str(error)
    return changed, faults
