"""The answer of `read`: the table that settles a record, and its timeline."""

import json
import re
from functools import partial
from typing import Any

import pandas as pd

from experiments.report.blocks import Block, Chart, Listing, Paragraph, Section
from experiments.studies.read import ReadResult

_PLACES_A_CHART, _MOST_CHARTS = 30, 12


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        keys = (key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _toml(key) for key in value)
        return "{ " + ", ".join(f"{key} = {_toml(item)}" for key, item in zip(keys, value.values(), strict=True)) + " }"
    text = json.dumps(value, ensure_ascii=False)
    return "".join(sign if sign.isprintable() else f"\\U{ord(sign):08x}" for sign in text)


def settling(result: ReadResult) -> Section:
    lines = [f"{key} = {_toml(value)}" for key, value in result.settled.items()]
    caption = "It takes the first reading of each question; check them." if result.history.questions else ""
    return Section("For the scenario", [Listing(caption, "\n".join(["[history]", *lines]), True)] if lines else [])


def _draw(timeline: pd.DataFrame, label: str, ax: Any) -> Any:
    from experiments.figures.timeline import timeline_chart

    return timeline_chart(timeline, label, ax)


def timelines(result: ReadResult) -> Section:
    timeline, unit, blocks = result.timeline(), result.history.unit, list[Block]()
    if timeline is None:
        return Section("Timeline", [])
    label = "Date" if result.is_on_dates else "The vehicle's odometer or age" + f" ({unit})" * bool(unit)
    places = timeline.groupby(["vehicle", "position"], sort=False).ngroup()
    shown = places < _PLACES_A_CHART * _MOST_CHARTS
    caption = "A line is a life, and its mark says how it ended."
    for page, part in timeline[shown].groupby(places[shown] // _PLACES_A_CHART):
        height = 1.9 + 0.17 * places[part.index].nunique()
        blocks.append(Chart(f"timeline {page + 1}", caption, partial(_draw, part, label), height))
    if not shown.all():
        blocks.append(
            Paragraph(f"These are {places[shown].nunique():,} of {places.nunique():,} places; timeline.csv has all.")
        )
    return Section("Timeline", blocks, in_terminal=False)
