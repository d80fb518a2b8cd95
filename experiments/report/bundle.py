"""Everything that `--out` writes."""

import re
from pathlib import Path

from experiments import progress
from experiments.report.documents import document_of
from experiments.report.page import drawn, page_html
from experiments.storage.files import ResultFolder
from experiments.storage.formats import csv_bytes, json_text
from experiments.studies.result import Result


def save(result: Result, folder: Path) -> None:
    target, document = ResultFolder(folder), document_of(result)
    files = {"results.json": json_text(result.to_dict()).encode()}
    files |= {f"{name}.csv": csv_bytes(table) for name, table in result.tables().items()}
    pictures = {}
    with progress.task("Drawing", len(document.charts)) as advance:
        for chart in document.charts:
            picture = drawn(chart, ("png", "svg"))
            pictures[chart.name] = picture["svg"]
            stem = "-".join(re.findall(r"[a-z0-9]+", chart.name.lower()))[:80]
            while f"figures/{stem}.png" in files:  # users' names can differ only in what a file name drops
                stem += "+"
            files[f"figures/{stem}.png"] = picture["png"]
            advance()
    files["report.html"] = page_html(document, pictures).encode()
    target.write(files, result.command)
