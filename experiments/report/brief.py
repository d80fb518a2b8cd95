"""Short reprs for the parts of a result, and tables as DataFrames."""

import dataclasses
from collections.abc import Mapping
from typing import Any, TypeVar

import pandas as pd

from experiments.storage.formats import plain

T = TypeVar("T")
_LONGEST = 300


def flat_table(rows: Any) -> pd.DataFrame:
    """Nested rows as a table, with keys joined by underscores."""
    return pd.json_normalize(plain(rows), sep="_")


def _shown(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.6g}"
    if isinstance(value, Mapping | list | tuple) and len(repr(value)) > 60:
        return f"<{len(value)} items>"
    return (
        text
        if len(text := repr(value)) <= 60
        else f"<{type(value).__name__}>"
        if not isinstance(value, str)
        else f"{text[:57]}…'"
    )


def _joined(name: str, items: Mapping[Any, Any]) -> str:
    parts: list[str] = []
    for key, value in items.items():
        parts.append(f"{key}={_shown(value)}")
        if sum(map(len, parts)) + 2 * len(parts) > _LONGEST:
            parts[-1] = "…"
            break
    return f"{name}({', '.join(parts)})"


def brief(kind: type[T]) -> type[T]:
    """Gives a dataclass a repr of a few lines: its first fields, with the long ones only named."""

    def shown(self: Any) -> str:
        return _joined(
            kind.__name__, {entry.name: getattr(self, entry.name) for entry in dataclasses.fields(self) if entry.repr}
        )

    kind.__repr__ = shown  # type: ignore[method-assign]
    return kind


class Rows(list[Any]):
    """A list that is also a table."""

    def to_frame(self) -> pd.DataFrame:
        return flat_table([item.row() if hasattr(item, "row") else item for item in self])

    def __repr__(self) -> str:
        text = super().__repr__() if len(self) < 9 else ""
        return (
            text
            if 0 < len(text) <= _LONGEST
            else f"<{len(self)} of {type(self[0]).__name__}; to_frame() gives a table>"
        )

    def _repr_html_(self) -> str:
        return str(self.to_frame().to_html(max_rows=20, max_cols=16))


class Named(dict[Any, Any]):
    """A dict that is also a table, with a row for each innermost value."""

    def to_frame(self) -> pd.DataFrame:
        frames = {
            key: item.to_frame()
            if isinstance(item, Named | Rows)
            else flat_table([item if dataclasses.is_dataclass(item) else {"value": item}])
            for key, item in self.items()
        }
        table = pd.concat(frames) if frames else pd.DataFrame()
        return (
            table.droplevel(-1)
            if frames and not any(isinstance(item, Named | Rows) for item in self.values())
            else table
        )

    def __repr__(self) -> str:
        text = super().__repr__() if len(self) < 9 else ""
        keys = ", ".join(map(repr, list(self)[:8])) + (", …" if len(self) > 8 else "")
        return text if 0 < len(text) <= _LONGEST else f"<dict of {keys}; to_frame() gives a table>"

    def _repr_html_(self) -> str:
        return str(self.to_frame().to_html(max_rows=20, max_cols=16))


def tabled(value: Any) -> Any:
    """The same list or dict, as one that is brief."""
    if type(value) is list:
        return Rows(value)
    return Named({key: tabled(item) for key, item in value.items()}) if type(value) is dict else value
