"""Results as strict JSON and as CSV that a spreadsheet will not run."""

import dataclasses
import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from analytic.lifetimes import Lifetime


def plain(value: Any) -> Any:
    """Dicts, lists, text and finite numbers. What is infinite or undefined becomes None."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, Lifetime):
        return repr(value)
    if dataclasses.is_dataclass(value):
        return {field.name: plain(getattr(value, field.name)) for field in dataclasses.fields(value)}
    return f"Python object {getattr(value, '__qualname__', type(value).__qualname__)}"


def json_text(document: Any) -> str:
    return json.dumps(document, indent=2, allow_nan=False) + "\n"


def csv_bytes(table: pd.DataFrame) -> bytes:
    """UTF-8, with a byte-order mark only where Excel needs one to show the text."""
    safe = table.replace([np.inf, -np.inf], np.nan).rename(columns=_as_text)
    for index, kind in enumerate(safe.dtypes):
        if not pd.api.types.is_numeric_dtype(kind):
            safe.isetitem(index, safe.iloc[:, index].map(_as_text))
    text = safe.to_csv(index=False, lineterminator="\r\n")
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")


def _as_text(cell: Any) -> Any:
    """A leading apostrophe keeps a spreadsheet from reading text as a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")) else cell
