"""Rates on the record beside the model's."""

from __future__ import annotations

from typing import TYPE_CHECKING

from experiments.report.formatting import number, objective_text, policy_text, rate_unit, sentence
from experiments.report.result import Result, part
from experiments.report.style import GREY, axis, chosen, legend, point_style, reaches, rows
from experiments.studies.backtest.result import Backtest

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def backtest_chart(result: Result, objective: str | None = None, ax: Axes | None = None) -> Axes:
    """Each policy's rate on the record beside the model's, less the rate of running to failure."""
    backtest = part(result, Backtest)
    scenario, policies = backtest.case.scenario, backtest.policies
    name = chosen(scenario, objective)
    failing = next((priced for priced in policies if priced.policy == "failure"), None)
    on_record = failing and failing.rates[name]
    zero = on_record.estimate if on_record else (failing and failing.predicted[name]) or 0.0
    unit, whose = rate_unit(scenario, name), "record" if on_record else "model"
    label = f"Difference from {number(zero)} {unit}, the {whose}'s rate at failure" if zero else unit
    ax = axis(ax, f"{sentence(objective_text(name))} on the record", label)
    known = {place: rate for place, priced in enumerate(policies) if (rate := priced.rates[name])}
    if known:
        values = [rate.estimate - zero for rate in known.values()]
        ax.errorbar(
            values, list(known), xerr=reaches(list(known.values())), capsize=3, label="record, 95%", **point_style(0)
        )
    if predicted := {
        place + 0.2: value - zero for place, priced in enumerate(policies) if (value := priced.predicted[name])
    }:
        ax.plot(list(predicted.values()), list(predicted), label="model", **point_style(1))
    if backtest.actual:
        ax.axvline(backtest.actual.rates[name] - zero, color=GREY, linestyle="--", label="paid so far")
    rows(
        ax,
        (
            policy_text(priced.policy, scenario.age_unit) + ("" if priced.rates[name] else " (record too short)")
            for priced in policies
        ),
        20,
    )
    if known or predicted or backtest.actual:
        legend(ax, 3)
    return ax
