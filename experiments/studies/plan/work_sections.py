"""The jobs by service, those that a budget defers, and whether the earlier plan came true."""

import math
from typing import Any

import pandas as pd

from experiments.report.blocks import Block, Facts, KeyFigure, Paragraph, Section, Table
from experiments.report.formatting import amount, counted, number, percent, rounded, sentence
from experiments.studies.plan.result import Work
from experiments.studies.plan.services import by_service, fitters_list, next_visits
from experiments.studies.plan.since import Since

_MOST_ROWS = 12
_ORDINALS = ("Next", "Second", "Third", "Fourth", "Fifth", "Sixth")
_LABELS = {"count": "Parts", "read_on": "Read on", "due_on": "Due on", "due_in": "Due in", "service_at": "At odometer"}


def listing(table: pd.DataFrame, work: Work, caption: str, most: int = _MOST_ROWS) -> list[Block]:
    """The first rows of a list of jobs."""
    if table.empty:
        return []
    if "for_now" in table:  # its group's rule is undecided
        table = table.assign(status=table["status"] + table["for_now"].map({True: " (in doubt)", False: ""})).drop(
            columns="for_now"
        )
    wear = next(iter(work.plans.values())).scenario.wear
    labels = _LABELS | {"group": getattr(work, "by", ""), "age": f"Age ({work.scenario.age_unit})"}
    labels["reading"] = "Reading" + (f" ({wear.unit})" if wear and wear.unit else "")

    def cell(name: str, value: Any) -> str:
        if isinstance(value, str):
            return value
        if value is None or not math.isfinite(value):
            return ""
        if name in ("row", "count", "parts", "service"):
            return f"{value:.0f}"
        return number(value, 2) if name == "reading" else rounded(value, 4 if name == "service_at" else 3)

    rows = [[cell(*pair) for pair in row.items()] for row in table.head(most).to_dict("records")]
    words = tuple(place for place, name in enumerate(table) if not pd.api.types.is_numeric_dtype(table[name]))
    if len(table) > most:
        caption += f" These are the first {most} of {len(table):,}; results.xlsx has all."
    return [Table([labels.get(name, sentence(name)) for name in table], rows, caption, words)]


def services(work: Work) -> Section:
    counts = by_service(work.parts)
    if counts.empty:
        return Section("", [])
    counts = counts if "group" in counts else counts.assign(group="Parts")
    wide = counts.pivot(index="group", columns="service", values="parts")
    wide = wide.reindex(columns=range(1, counts["service"].max() + 1)).fillna(0)
    rows = [[str(name), *(f"{count:,.0f}" for count in row)] for name, row in wide.iterrows()]
    caption = "How many of the parts that are on now come off at each vehicle's coming services."
    table = Table([getattr(work, "by", "Service"), *_ORDINALS[: wide.shape[1]]], rows, caption)
    return Section(
        "By service", [table, *listing(next_visits(work.parts), work, "The jobs at each vehicle's next visit.")]
    )


def deferred(work: Work) -> Section:
    if (found := work.deferral) is None:
        return Section("", [])
    unit = work.scenario.objectives[work.scenario.cost_objective].unit or " "
    text = (
        f"The budget of {number(found.budget, 3)} pays for {counted(found.jobs, 'job')}, at {amount(found.spent, unit)}"
    )
    if not (found.simulated and found.verdict):
        return Section("Within the budget", [Paragraph(f"{text}. None is deferred.")])
    text += (
        f". Another {found.deferred:,}, at {amount(found.needed, unit)}, must wait until the period ends. That is "
        f"expected to {'cost' if found.cost >= 0 else 'save'} {amount(abs(found.cost), unit)}: the failures that it "
        "risks, less the worth of using those parts for longer. Failures are paid for outside the budget."
    )
    low, high = rounded(found.simulated.low), rounded(found.simulated.high)
    check = Facts([(found.verdict, f"A simulation of the wait gives a cost of {low} to {high} (95%).")])
    waiting = work.parts[work.parts["deferred"]].sort_values("avoids", ascending=False)
    jobs = fitters_list(work.parts).columns.difference(["deferred", "read_on", "service", "service_at"], sort=False)
    jobs = waiting[[*jobs, "price", "avoids"]].rename(columns={"avoids": "cost of waiting"})
    return Section(
        "Within the budget", [Paragraph(text), check, *listing(jobs, work, "Deferred, the dearest wait first.")]
    )


def _span(since: Since) -> str:
    return (
        f"in the {since.days:,} days from {since.start}" if since.days else f"in {percent(since.share)} of its period"
    )


def since_figure(work: Work) -> list[KeyFigure]:
    if work.since is None:
        return []
    own = work.since.compared["failures"]
    label = "Not followed" if not work.since.was_followed else "Came true" if own.holds else "Did not come true"
    expected = f"{number(own.expected, 2)} ({own.low:,.0f} to {own.high:,.0f})"
    detail = f"{_span(work.since)}; the earlier plan expected {expected}"
    return [KeyFigure(label, counted(round(own.happened), "failure"), detail)]


def came_true(work: Work) -> Section:
    if (since := work.since) is None:
        return Section("", [])
    unit = since.earlier["scenario"]["objectives"].get(work.scenario.cost_objective, {}).get("unit")
    labels = {"failures": "Failures", "planned": "Planned removals", "spend": "Spend" + (f" ({unit})" if unit else "")}
    rows = []
    for name, own in since.compared.items():
        low, high, happened = (
            rounded(value) if name == "spend" else f"{value:,.0f}" for value in (own.low, own.high, own.happened)
        )
        verdict = "as forecast" if own.holds else "more" if own.happened > own.high else "less"
        rows.append([labels[name], rounded(own.expected), f"{low} to {high}", happened, verdict])
    caption = f"The earlier plan {_span(since)}, at its own prices."
    blocks: list[Block] = [Table(["Figure", "Forecast", "95% range", "Happened", "Verdict"], rows, caption, (0, 4))]
    if not since.was_followed:
        said = "Clearly fewer parts came off than were planned, so the failures are no test of the forecast."
        if usual := since.under_today:
            said += f" Under today's rule, it was {number(usual.expected, 2)} ({usual.low:,.0f} to {usual.high:,.0f})."
        blocks.append(Paragraph(said))
    late = round(since.not_done["count"].sum()) if len(since.not_done) else 0
    said = f"Not done, though the forecast counted on it: {counted(late, 'job')}."
    blocks += (
        listing(since.not_done.drop(columns="count"), work, said)
        if late
        else [Paragraph("No part that fell due is still on.")]
    )
    changes = []
    for change in since.changes:
        before = change.get("earlier", {})
        text = f"The advice is still to {change['text']}"
        if change["changed"]:
            text = f"The advice is now to {change['text']}" + (f"; it was: {before['text']}" if before else "")
        text += (
            f". Trust went from {before['trust']} to {change['trust']}"
            if before.get("trust") not in (None, change["trust"])
            else ""
        )
        text += f". {'Why' if change['changed'] else 'Since then'}: {change['why']}." if change["why"] else "."
        changes.append((change["group"] or ("Changed" if change["changed"] else "Unchanged"), text))
    return Section("Since the earlier plan", [*blocks, Facts(changes)])
