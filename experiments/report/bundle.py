"""Everything that `--out` writes."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from experiments.report.blocks import Document
from experiments.report.columns import Units
from experiments.report.page import drawn, page_html
from experiments.report.workbook import workbook_bytes
from experiments.running import progress
from experiments.storage.files import ResultFolder
from experiments.storage.formats import csv_bytes, json_text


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
    files |= {name: json_text(each).encode() for name, each in kept.items()}
    files["results.xlsx"] = workbook_bytes(document, tables, Units.of(fields))
    pictures = {}
    with progress.task("Drawing", len(document.charts)) as advance:
        for chart in document.charts:
            picture = drawn(chart, tuple(dict.fromkeys([*formats, "svg"])))
            pictures[chart.name] = picture["svg"]
            stem = "-".join(re.findall(r"[a-z0-9]+", chart.name.lower()))[:80]
            while any(f"figures/{stem}.{kind}" in files for kind in formats):
                stem += "+"  # users' names can differ only in what a file name drops
            files |= {f"figures/{stem}.{kind}": picture[kind] for kind in formats}
            advance()
    files["report.html"] = page_html(document, pictures).encode()
    target.write(
        files, command, (Path(each["path"]) for each in fields.get("history", {}).get("files", {}).values()), kept
    )
