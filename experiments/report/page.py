"""A document as one HTML file that needs nothing else."""

import base64
import html
import io
import warnings
from collections.abc import Mapping, Sequence
from importlib import metadata, resources
from itertools import groupby

import matplotlib.style
from jinja2 import Environment, StrictUndefined
from matplotlib.figure import Figure

from experiments.report.blocks import VERDICT_TONES, Block, Chart, Document
from experiments.report.formatting import one_line
from experiments.report.style import SIZE


def drawn(chart: Chart, formats: tuple[str, ...]) -> dict[str, bytes]:
    """The SVG keeps its words as text, so that the browser's fonts can show any script."""
    files = {}
    settings = {"svg.fonttype": "none", "svg.hashsalt": "wearout", "text.usetex": False, "pdf.fonttype": 42}
    with matplotlib.style.context(["default", settings]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
        figure = Figure(figsize=(SIZE[0], chart.height), layout="constrained")
        chart.draw(ax=figure.subplots())
        for kind in formats:
            buffer = io.BytesIO()
            stamp = dict.fromkeys({"svg": ["Date", "Creator"], "pdf": ["CreationDate"], "png": ["Software"]}[kind])
            figure.savefig(buffer, format=kind, dpi=160, metadata=stamp)
            figure.set_layout_engine(None)  # the layout is the slow part, and holds for the next format
            files[kind] = buffer.getvalue()
    return files


def _runs(blocks: Sequence[Block]) -> list[tuple[str, list[Block]]]:
    return [(kind, list(run)) for kind, run in groupby(blocks, lambda block: type(block).__name__)]


def page_html(document: Document, pictures: Mapping[str, bytes]) -> str:
    """`pictures` holds each chart's SVG by its name."""
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    environment.filters["line"] = one_line
    folder = resources.files("experiments.report")
    sections = [(section.title, _runs(section.blocks)) for section in document.sections if section.blocks]
    return environment.from_string(folder.joinpath("page.html").read_text("utf-8")).render(
        document=document,
        sections=sections,
        page=_runs(document.page or ()),
        pictures={name: base64.b64encode(picture).decode() for name, picture in pictures.items()},
        tones=VERDICT_TONES,
        style=folder.joinpath("page.css").read_text("utf-8"),
        version=metadata.version("wearout"),
    )


def notebook_html(document: Document) -> str:
    """In a frame, so that the page's styles and the notebook's leave each other alone."""
    page = page_html(document, {chart.name: drawn(chart, ("svg",))["svg"] for chart in document.charts})
    frame = 'title="wearout report" sandbox style="width:100%;height:640px;border:0;background:#fff"'
    return f'<div><iframe {frame} srcdoc="{html.escape(page)}"></iframe></div>'
