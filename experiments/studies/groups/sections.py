"""One figure and one table for all groups, and then each group by itself."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

from experiments.report.blocks import Block, Chart, Document, Facts, KeyFigure, Paragraph, Section
from experiments.report.formatting import HasInterval, counted
from experiments.report.result import document_of
from experiments.report.style import titled
from experiments.studies.groups.figures import comparison
from experiments.studies.groups.result import Group, Grouped
from experiments.studies.groups.wording import difference, without_result
from experiments.studies.read.sections import reading
from experiments.studies.read.wording import asked

_MOST_IN_A_CHART, _MOST_WITH_CHARTS, _MOST_IN_THE_TERMINAL = 20, 6, 4


def comparison_chart(values: Mapping[str, HasInterval | None], title: str, label: str) -> list[Block]:
    known = [(name, interval) for name, interval in values.items() if interval and math.isfinite(interval.estimate)]
    shown = dict(known[:_MOST_IN_A_CHART])
    caption = "With 95% intervals." + (
        f" These are the first {len(shown)} of {len(known)}." if len(known) > len(shown) else ""
    )
    return [Chart("groups", caption, partial(comparison, shown, title, label), 1.4 + 0.2 * len(shown))] if shown else []


def _detail(result: Grouped, group: Group, fit: str) -> Section:
    title = f"{group.group}: {counted(group.units, 'part')}, {counted(group.failures, 'failure')}"
    title = title.removesuffix(", 0 failures") if result.history.wear else title
    if group.result is None:
        return Section(title, [Facts([("No result", without_result(group, result.unit))])], in_terminal=False)
    document, common = document_of(group.result), result.notes
    facts = [("In short", f"{document.headline}. {document.lead}"), *([("Fit", fit)] if fit else [])]
    facts += [
        (figure.label, figure.value + (f" — {figure.detail}" if figure.detail else ""))
        for figure in document.key_figures
    ]
    facts += [("Note", note) for note in document.notes if note not in common]
    names = [group.group for group in result.groups]
    charts = [
        replace(
            chart, name=f"{group.group} {chart.name}", draw=partial(titled, chart.draw, names, names.index(group.group))
        )
        for chart in document.charts
        if (chart.name in ("survival", document.picture) or chart.name.startswith("check "))
        and len(result.groups) <= _MOST_WITH_CHARTS
    ]
    return Section(title, [Facts(facts), *charts], len(result.groups) <= _MOST_IN_THE_TERMINAL)


def group_document(
    result: Grouped,
    headline: str,
    lead: str,
    top: Sequence[Block],
    *,
    fits: Mapping[str, str],
    figures: Sequence[KeyFigure] = (),
    more: Sequence[Section] = (),
) -> Document:
    """`top` is the figure and the table, and `more` comes between them and the groups."""
    left_out = [(group.group, without_result(group, result.unit)) for group in result.groups if group.result is None]
    sections = [
        Section(f"By {result.by}", [*top, Paragraph(difference(result)), *([Facts(left_out)] if left_out else [])]),
        *more,
        *(_detail(result, group, fits.get(group.group, "")) for group in result.groups if group.result),
        reading(result.history),
    ]
    title = result.scenario.name if result.scenario else result.history.reading.source
    return Document(title, headline, lead, figures, sections, questions=asked(result.history.questions))
