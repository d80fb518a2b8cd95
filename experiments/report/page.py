"""A document as one HTML file that needs nothing else."""

import base64
import html
import io
import warnings
from collections.abc import Mapping
from importlib import resources

import matplotlib.style
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager
from matplotlib.transforms import Bbox, ScaledTranslation

from experiments.report.blocks import Chart, Document
from experiments.report.style import SIZE
from experiments.report.templates import environment

_DPI, _MARGIN = 160, 8
_OTHER_SCRIPTS = (
    "Microsoft YaHei",
    "Yu Gothic",
    "Malgun Gothic",
    "Nirmala UI",
    "Leelawadee UI",
    "Arial Unicode MS",
    "Noto Sans CJK JP",
)
"""Fonts of Windows, macOS and Linux for what Matplotlib's own lacks."""


def _fit_in(figure: Figure) -> None:
    """Lays out a single axis from one measurement, where constrained layout takes two and a whole drawing."""
    ax, page = figure.axes[0], figure.bbox
    renderer = FigureCanvasAgg(figure).get_renderer()
    ax.set_position((0.17, 0.25, 0.8, 0.62))
    for _ in range(3):
        inner, outer = ax.get_window_extent(), ax.get_tightbbox(renderer, for_layout_only=True) or page
        measured = inner.extents
        extents = np.add(measured, page.padded(-_MARGIN).extents) - outer.extents
        if (extents[2:] - extents[:2] < np.multiply(page.size, 0.15)).any():
            return
        ax.set_position(Bbox.from_extents(*extents).transformed(figure.transFigure.inverted()))
        if extents[2] - extents[0] > 0.93 * inner.width:  # else a wide legend, which is centred, may now stick out
            break
    figure.set_layout_engine(None)
    # Where they were measured to be, so that no drawing measures every tick again to place them.
    (_, below), (left, _) = ax.xaxis.label.get_position(), ax.yaxis.label.get_position()
    left, below = (np.array([left, below]) - measured[:2]) / _DPI
    ax.xaxis.set_label_coords(0.5, 0, ax.transAxes + ScaledTranslation(0, below, figure.dpi_scale_trans))
    ax.yaxis.set_label_coords(0, 0.5, ax.transAxes + ScaledTranslation(left, 0, figure.dpi_scale_trans))


def drawn(chart: Chart, formats: tuple[str, ...]) -> dict[str, bytes]:
    """The SVG keeps its words as text, so that the browser's fonts can show any script."""
    files = {}
    settings = {"svg.fonttype": "none", "svg.hashsalt": "wearout", "text.usetex": False, "pdf.fonttype": 42}
    settings["text.hinting"] = "no_hinting"  # it is slow, and does not show at this resolution
    installed = {font.name for font in fontManager.ttflist}
    settings["font.family"] = ["sans-serif", *(name for name in _OTHER_SCRIPTS if name in installed)]
    with matplotlib.style.context(["default", settings]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
        figure = Figure(figsize=(SIZE[0], chart.height), dpi=_DPI, layout="constrained")
        chart.draw(ax=figure.subplots())
        if len(figure.axes) == 1:
            _fit_in(figure)
        for kind in formats:
            buffer = io.BytesIO()
            stamp = dict.fromkeys({"svg": ["Date", "Creator"], "pdf": ["CreationDate"], "png": ["Software"]}[kind])
            packing = {"pil_kwargs": {"compress_level": 1}} if kind == "png" else {}
            figure.savefig(buffer, format=kind, dpi=_DPI, metadata=stamp, **packing)  # type: ignore[arg-type]
            figure.set_layout_engine(None)  # the layout holds for the next format
            files[kind] = buffer.getvalue()
    return files


def page_html(document: Document, pictures: Mapping[str, bytes]) -> str:
    """`pictures` holds each chart's SVG by its name."""
    return (
        environment()
        .get_template("page.html")
        .render(
            document=document,
            sections=[(section.title, section.blocks) for section in document.sections if section.blocks],
            pictures={name: base64.b64encode(picture).decode() for name, picture in pictures.items()},
            style=resources.files("experiments.report").joinpath("page.css").read_text("utf-8"),
        )
    )


def notebook_html(document: Document) -> str:
    """In a frame, so that the page's styles and the notebook's leave each other alone."""
    page = page_html(document, {chart.name: drawn(chart, ("svg",))["svg"] for chart in document.charts})
    frame = 'title="wearout report" sandbox style="width:100%;height:640px;border:0;background:#fff"'
    return f'<div><iframe {frame} srcdoc="{html.escape(page)}"></iframe></div>'
