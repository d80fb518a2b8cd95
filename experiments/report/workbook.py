"""The results as one workbook: a summary, then a sheet for each table."""

import datetime
import io
import math
import re
from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
import xlsxwriter

from experiments.report.blocks import Document, Paragraph
from experiments.report.columns import DATED, Units, is_share
from experiments.report.formatting import number, one_line, sentence

MOST_CELLS = 1_000_000
"""On one sheet. The CSV file has the rest."""
_WIDEST = 60


class _Book:
    """Text is always written as text, so that no name becomes a formula, a link, a number or a date."""

    def __init__(self, buffer: io.BytesIO) -> None:
        self.book = xlsxwriter.Workbook(buffer, {"in_memory": True})
        created = datetime.datetime(2000, 1, 1)  # so that equal results are equal files
        self.book.set_properties({"author": "wearout", "created": created})
        self.style = cache(lambda **settings: self.book.add_format({"valign": "top"} | settings))

    def summary(self, document: Document) -> None:
        sheet, row = self.book.add_worksheet("Summary"), 0
        for place, width in enumerate((24, 22, 62, 12, 12, 12, 14)):
            sheet.set_column(place, place, width)
        _printable(sheet)
        sheet.hide_gridlines(2)

        def line(text: str, size: int = 11, **settings: Any) -> None:
            nonlocal row
            if text:
                style = self.style(text_wrap=True, font_size=size, **settings)
                sheet.merge_range(row, 0, row, 2, "", style)
                sheet.write_string(row, 0, _text(text), style)
                sheet.set_row(row, min((size + 4) * math.ceil(len(text) * size / 1200), 400))
                row += 1

        line(document.alarm, bold=True, font_color="#a33f00")
        line(document.title, font_color="#4d565f")
        line(document.headline, 15, bold=True)
        line(document.lead)
        row += 1
        if any(figure.numbers for figure in document.key_figures):
            sheet.write_row(row, 0, ["", "", "", "Value", "Low", "High", "Unit"], self._heading("right"))
            row += 1
        for row, key_figure in enumerate(document.key_figures, row):  # noqa: B020
            for place, text in enumerate((key_figure.label, key_figure.value, key_figure.detail)):
                sheet.write_string(row, place, _text(text), self.style(text_wrap=True, bold=place == 1))
            sheet.set_row(
                row,
                min(15 * max(math.ceil(len(key_figure.detail) / 62), math.ceil(len(key_figure.value) / 21), 1), 400),
            )
            if (own := key_figure.numbers) and np.isfinite(values := np.array([own.estimate, own.low, own.high])).all():
                sheet.write_row(
                    row, 3, values[: 3 if own.low < own.high else 1].tolist(), self.style(num_format=_digits(values))
                )
                sheet.write_string(row, 6, _text(key_figure.unit), self.style(align="right"))
        row += 2
        for text in (block.text for block in document.page or () if isinstance(block, Paragraph)):
            line(text)
        for asked in document.questions:
            line(
                f"Open question: {asked.text} " + " Or: ".join(f"{own.meaning} ({own.words})." for own in asked.options)
            )
        for note in document.notes:
            line(f"Note: {note}")

    def _heading(self, side: str) -> Any:
        return self.style(
            align=side, indent=1 + (side == "right"), bold=True, text_wrap=True, bottom=1, bg_color="#f1f4f7"
        )

    def table(self, name: str, table: pd.DataFrame, units: Units) -> None:
        sheet, whole = self.book.add_worksheet(sentence(name.replace("_", " "))[:31]), len(table)
        table = units.beside(name, table.head(MOST_CELLS // max(table.shape[1], 1)))
        for place, (key, column) in enumerate(table.items()):
            header, values = units.header(table, str(key)), column.tolist()
            numbers = np.array([value for value in values if _is_number(value)], dtype=float)
            shown = "0.0%" if is_share(str(key)) else "0" if key in ("row", "year", "seed") else _digits(numbers)
            of_numbers, of_dates, width = self.style(num_format=shown), self.style(num_format="yyyy-mm-dd"), 10
            of_text, is_right = self.style(num_format="@", align="left", indent=1), len(numbers) or key in DATED
            sheet.write_string(0, place, _text(header), self._heading("right" if is_right else "left"))
            for row, value in enumerate(values, 1):
                if _is_number(value):
                    sheet.write_number(row, place, value, of_numbers)
                elif isinstance(value, bool | np.bool_):
                    sheet.write_string(row, place, "yes" if value else "no", of_text)
                elif isinstance(value, str) and key in DATED and re.fullmatch(r"(19|2\d)\d\d-\d\d-\d\d", value):
                    sheet.write_datetime(row, place, datetime.datetime.fromisoformat(value), of_dates)
                elif isinstance(value, str | list | tuple | dict) and len(value):
                    sheet.write_string(row, place, text := _text(_joined(value)), of_text)
                    width = max(width, len(text))
            largest = len(f"{np.abs(numbers).max():,.0f}") + len(shown.partition(".")[2]) + 2 if len(numbers) else 0
            words = max(map(len, header.split()), default=0) + 5
            sheet.set_column(place, place, min(max(width, largest, words, len(header) / 2 + 6), _WIDEST) + 1.5)
        if len(table) < whole:
            sheet.write_string(
                len(table) + 2, 0, f"These are the first {len(table):,} of {whole:,} rows; {name}.csv has all."
            )
        sheet.set_row(0, 32)
        sheet.freeze_panes(1, 0)
        sheet.repeat_rows(0)
        sheet.autofilter(0, 0, len(table), max(table.shape[1] - 1, 0))
        _printable(sheet)


def _printable(sheet: Any) -> None:
    sheet.set_paper(9)  # A4
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)


def _text(text: str) -> str:
    return one_line(text).replace("\ufffe", " ").replace("\uffff", " ")[:32_767]


def _joined(value: Any) -> str:
    if (
        isinstance(value, list | tuple)
        and len(value) == 2
        and not any(isinstance(item, str | dict | list) for item in value)
    ):
        return " to ".join("never" if limit is None else number(limit) for limit in value)
    return str(value)


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float | np.number) and not isinstance(value, bool) and math.isfinite(value)


def _digits(numbers: np.ndarray) -> str:
    """About three significant digits of a usual value, and more if the column needs them to differ. All are kept."""
    sizes = np.abs(numbers[numbers != 0])
    if not len(sizes) or (numbers == np.round(numbers)).all():
        return "#,##0"
    usual, spread = np.median(sizes), np.ptp(numbers)
    places = max(
        2 - math.floor(math.log10(usual)), 1 - math.floor(math.log10(spread)) if spread > 1e-6 * usual else 0, 0
    )
    return "0.00E+00" if places > 7 else "#,##0" + (f".{'0' * places}" if places else "")


def workbook_bytes(document: Document, tables: Mapping[str, pd.DataFrame], units: Units) -> bytes:
    book = _Book(buffer := io.BytesIO())
    book.summary(document)
    for name, table in tables.items():
        book.table(name, table, units)
    book.book.close()
    return buffer.getvalue()
