"""Everything that `--out` writes."""

import unicodedata
from collections.abc import Iterator, Mapping
from itertools import count
from pathlib import Path
from typing import Any

import pandas as pd

from experiments.report.blocks import Document
from experiments.report.columns import Units
from experiments.report.page import drawn, page_html
from experiments.report.workbook import workbook_bytes
from experiments.running import progress
from experiments.storage.files import safe_name
from experiments.storage.folder import ResultFolder
from experiments.storage.formats import csv_bytes, json_text


def _stems(name: str) -> Iterator[str]:
    """In any script. Users' names can differ only in what a file name drops, so numbered ones follow."""
    letters = "".join(
        sign if unicodedata.category(sign)[0] in "LMN" else " " for sign in unicodedata.normalize("NFC", name)
    )
    yield (stem := safe_name("-".join(letters.casefold().split())))
    yield from (f"{stem}-{number}" for number in count(2))


def save(
    folder: Path,
    command: str,
    fields: dict[str, Any],
    tables: Mapping[str, pd.DataFrame],
    document: Document,
    kept: Mapping[str, Any],
    formats: tuple[str, ...],
) -> None:
    target = ResultFolder(folder)
    files = {"results.json": json_text(fields).encode()}
    files |= {f"{name}.csv": csv_bytes(table) for name, table in tables.items()}
    files |= {name: json_text(content).encode() for name, content in kept.items()}
    files["results.xlsx"] = workbook_bytes(document, tables, Units.of(fields))
    pictures = {}
    with progress.task("Drawing", len(document.charts)) as advance:
        for chart in document.charts:
            picture = drawn(chart, tuple(dict.fromkeys([*formats, "svg"])))
            pictures[chart.name] = picture["svg"]
            stem = next(
                stem for stem in _stems(chart.name) if not any(f"figures/{stem}.{kind}" in files for kind in formats)
            )
            files |= {f"figures/{stem}.{kind}": picture[kind] for kind in formats}
            advance()
    files["report.html"] = page_html(document, pictures).encode()
    target.write(
        files, command, (Path(file["path"]) for file in fields.get("history", {}).get("files", {}).values()), kept
    )
