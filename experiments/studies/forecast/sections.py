"""Forecasts from past dates, for a reader."""

from typing import Any

from experiments.report.blocks import Paragraph, Section, Table
from experiments.report.formatting import counted, number, policy_text


def held_text(rows: list[dict[str, Any]]) -> str:
    held = sum(row["holds"] for row in rows)
    return f"{held:,} of {counted(len(rows), 'forecast')} from past dates held what then happened"


def past_forecasts(rows: list[dict[str, Any]], unit: str, is_brief: bool = False) -> Section:
    """`rows` are the fields of each `Hindcast`, with its group if it has one."""
    if not rows:
        return Section("", [])
    cells = [
        [
            row.get("group", ""),
            row["date"],
            f"{row['days']:,}",
            f"{row['running']:,}",
            policy_text(row["policy"], unit),
            f"{number(row['forecast'].estimate, 2)} ({row['forecast'].low:,.0f} to {row['forecast'].high:,.0f})",
            f"{row['happened']:,}",
            "held" if row["holds"] else "missed",
        ]
        for row in rows
    ]
    caption = f"The {rows[0]['judged']} that a plan would have forecast from the record as it then stood (95%)"
    caption += ", among the parts that were then on." if rows[0]["first_lives"] else "."
    header = ["Group", "From", "Days", "Parts", "Replaced", "Forecast", "Happened", "Verdict"]
    table = Table(header, cells, caption, (0, 1, 4, 7), in_terminal=not is_brief)
    return Section("Past forecasts", [Paragraph(f"{held_text(rows)}."), table])
