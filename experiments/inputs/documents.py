"""TOML and JSON documents: reading them, changing values by dotted key, and checking their sections."""

import json
import re
import tomllib
from collections.abc import Callable, Mapping
from functools import reduce
from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError

from analytic.errors import InputError, unknown
from analytic.lifetimes import FAMILIES
from experiments.inputs.text import BACKSLASHES, decode, read_bytes, unicode_encoding

FORMAT = 1
MOST_DEPTH = 40


def read_document(path: Path) -> dict[str, Any]:
    data = read_bytes(path, most_megabytes=200)
    encoding = unicode_encoding(data)
    if encoding is None:
        raise InputError(f"{path}: not UTF-8 text; save it as UTF-8")
    text = decode(data, encoding, path).replace("\r\n", "\n").replace("\r", "\n")
    is_json = text.lstrip().startswith("{")
    try:
        document = json.loads(text) if is_json else tomllib.loads(text)
    except RecursionError:
        raise _too_deep(str(path)) from None
    except ValueError as error:
        line = re.search(r"line (\d+)", str(error))
        is_a_path = line and "\\" in "".join(text.split("\n")[int(line[1]) - 1 : int(line[1])])
        remedy = f". {BACKSLASHES}" if is_a_path else ""
        raise InputError(f"{path}: not valid {'JSON' if is_json else 'TOML'}: {error}{remedy}") from None
    require_shallow(document, str(path))
    return document


def _too_deep(place: str) -> InputError:
    return InputError(f"{place}: tables, lists and dotted keys may be nested {MOST_DEPTH} deep at most")


def require_shallow(value: Any, place: str) -> None:
    """Everything that walks a document calls itself, and so has a limit."""
    level = [value]
    for _ in range(MOST_DEPTH + 1):
        inner = (
            inner.values() if isinstance(inner, Mapping) else inner
            for inner in level
            if isinstance(inner, Mapping | list | tuple)
        )
        if not (level := list({id(item): item for items in inner for item in items}.values())):
            return
    raise _too_deep(place)


def require_format(version: object) -> object:
    if type(version) is not int:
        raise InputError(f"this must be the number {FORMAT}, not {version!r}")
    if version != FORMAT:
        raise InputError(f"this release reads format {FORMAT}, not {version!r}; a newer file needs a newer wearout")
    return version


def parse_setting(text: str) -> tuple[str, Any]:
    """`key.path=value`, where the value is TOML, or plain text if it is not."""
    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        raise InputError(f"--set {text}: write it as key.path=value, such as objectives.cost.failure=120")
    try:
        return key.strip(), tomllib.loads(f"value = {value}")["value"]
    except RecursionError:
        raise _too_deep(f"--set {key.strip()[:60]}") from None
    except ValueError:
        return key.strip(), None if value.strip().lower() == "none" else value.strip()


def dotted(
    table: Any, is_leaf: Callable[[Mapping[str, Any]], bool] = lambda _: False, prefix: str = ""
) -> dict[str, Any]:
    """Nested tables as dotted keys, down to the tables that `is_leaf` takes for values."""
    if not isinstance(table, Mapping):
        raise InputError(f"this must be a table of keys and values, not {table!r}")
    flat: dict[str, Any] = {}
    for key, value in table.items():
        nested = isinstance(value, Mapping) and value and not is_leaf(value)
        flat |= dotted(value, is_leaf, f"{prefix}{key}.") if nested else {f"{prefix}{key}": value}
    return flat


def with_values(document: Mapping[str, Any], values: Mapping[str, Any]) -> dict[str, Any]:
    """A copy with each dotted key set; None removes it. A number in a key counts list items from 1.

    A name with a dot goes in quotes. A group's needs none before `objectives` or `retreading`.
    """
    changed = dict(document)
    for key, value in values.items():
        group = re.fullmatch(r'groups\.([^"].*?)\.((?:objectives|retreading)\..*)', key, re.DOTALL)
        steps = [quoted or plain for quoted, plain in re.findall(r'"([^"]*)"|([^."]+)', group[2] if group else key)]
        steps = ["groups", group[1], *steps] if group else steps
        require_shallow(reduce(lambda inner, step: {step: inner}, steps[: MOST_DEPTH + 1], value), key[:60])
        changed = _with_value(changed, steps or [key], value, key)
    return changed


def merged(common: Any, own: Any) -> Any:
    """Tables are joined key by key, and any other value of `own` replaces the common one."""
    if not (isinstance(common, Mapping) and isinstance(own, Mapping)):
        return own
    return {**common} | {key: merged(common.get(key), value) for key, value in own.items()}


def _with_value(node: Any, steps: list[str], value: Any, key: str) -> Any:
    if not steps:
        return value
    step, rest = steps[0], steps[1:]
    if isinstance(node, list) and step.isdecimal() and 1 <= int(step) <= len(node):
        return [
            _with_value(item, rest, value, key) if place == int(step) else item for place, item in enumerate(node, 1)
        ]
    if not isinstance(node, Mapping | None):
        raise InputError(f"cannot set {key}: {node!r} has no part called {step!r}")
    table = dict(node or {})
    if value is None and step not in table:
        raise unknown(f"key to remove in {key}:", step, table)
    if value is None and not rest:
        del table[step]
        return table
    if step == "distribution" and (old := FAMILIES.get(str(table.get(step)))) and (new := FAMILIES.get(str(value))):
        for name in set(old.parameter_names()) - set(new.parameter_names()):  # the old family's must not linger
            if key != "fit.distribution":
                table.pop(name, None)
    return table | {step: _with_value(table.get(step), rest, value, key)}


class Section(BaseModel):
    """A frozen table of settings that raises InputError, naming the key, for anything wrong."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", strict=True, allow_inf_nan=False, arbitrary_types_allowed=True
    )

    def __init__(self, **values: Any) -> None:
        require_shallow(values, type(self).__name__.lower())
        try:
            super().__init__(**values)
        except ValidationError as error:
            raise InputError(_explain(type(self), error)) from None


def _explain(section: type[BaseModel], error: ValidationError) -> str:
    # A misspelt key also leaves the right one missing; the misspelling is the cause to report.
    fault = min(error.errors(), key=lambda found: found["type"] != "extra_forbidden")
    steps = [str(step) for step in fault["loc"]]
    place = ".".join(steps)
    if fault["type"] == "extra_forbidden":
        return str(unknown("key", steps[-1], section.model_fields))
    if fault["type"] == "missing":
        return f"{place} is missing; add it"
    if fault["type"] == "value_error":
        return at(place, fault["ctx"]["error"])
    if fault["type"] in ("dict_type", "model_type"):
        return f"{place} must be a table of keys and values, not {fault['input']!r}"
    if fault["type"] == "literal_error":
        return at(place, unknown("value", fault["input"], re.findall(r"'([^']*)'", fault["ctx"]["expected"])))
    return f"{place} {fault['msg'].removeprefix('Input ').replace('should', 'must')}, not {fault['input']!r}"


def at(place: str, error: object) -> str:
    """An inner message under an outer key: `fleet` and `vehicles must be…` give `fleet.vehicles must be…`."""
    message = str(error)
    if not place:
        return message
    names_a_key = re.match(r"[\w.]+(: | (must |is missing))", message)
    return f"{place}.{message}" if names_a_key else f"{place}: {message}"


def _one_or_more(value: Any) -> tuple[str, ...]:
    values = value if isinstance(value, list | tuple) else [value]
    return tuple(str(value) for value in values)


Words = Annotated[tuple[str, ...], BeforeValidator(_one_or_more)]
