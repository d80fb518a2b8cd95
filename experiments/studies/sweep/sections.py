"""What a sweep found."""

from dataclasses import replace
from functools import partial

import pandas as pd

from experiments.report.blocks import Block, Chart, Document, Facts, Section, Table
from experiments.report.formatting import NO_VALUE, number, percent, rate_unit
from experiments.report.result import document_for
from experiments.studies.shared.sections import case_document, inputs_section, record_sections
from experiments.studies.sweep.figures import decision_map, sobol_chart, sweep_plot
from experiments.studies.sweep.result import Sweep
from experiments.studies.sweep.wording import opening

_WORDS = {"optimal_age": "optimal age", "saving": "saving"}


_MOST_KEYS_DRAWN = 6


def _spread(values: pd.Series, digits: int = 3) -> list[str]:
    shares = (0.0, 0.05, 0.5, 0.95, 1.0)
    return [number(values.quantile(share), digits) if values.notna().any() else NO_VALUE for share in shares]


def optima(sweep: Sweep) -> Section:
    scenario, rows = sweep.case.scenario, []
    for name, table in sweep.table.drop_duplicates(["point", "objective"]).groupby("objective", sort=False):
        never = table["optimal_age"].isna().sum()
        rows.append(
            [
                f"{name}: age ({scenario.age_unit})" + (f"; {never:,} at failure" if never else ""),
                *_spread(table["optimal_age"]),
            ]
        )
        rows.append([f"{name}: saving ({rate_unit(scenario, str(name))})", *_spread(table["saving"])])
    charts = [
        Chart(
            f"{output} {key}",
            f"The {words} at each point, whatever the other inputs.",
            partial(sweep_plot, sweep, key, output),
            3.4,
        )
        for key in sweep.study.scenario_keys[:_MOST_KEYS_DRAWN]
        for output, words in _WORDS.items()
    ]
    return Section(
        "The best single age over the design", [Table(["", "Lowest", "5%", "Median", "95%", "Highest"], rows), *charts]
    )


def decisions(sweep: Sweep) -> Section:
    table, keys = sweep.table.drop_duplicates("point"), sweep.study.scenario_keys
    if not keys:
        return Section("", [])
    rows = [
        [
            kind,
            f"{len(own):,}",
            *_spread(own["advised_age"])[::2],
            *(percent(own["regret"].agg(how)) for how in ("mean", "max")),
        ]
        for kind, own in table.groupby("advised_kind")
    ]
    header = [
        "Advised",
        "Points",
        f"Lowest age ({sweep.case.scenario.age_unit})",
        "Median",
        "Highest",
        "Mean regret",
        "Most",
    ]
    caption = f"The regret is what it costs extra to keep the unvaried scenario's rule, to {sweep.rule.text}."
    charts = (
        [Chart("decision map", "The rule that is advised at each point.", partial(decision_map, sweep))]
        if len(keys) == 2
        else []
    )
    charts += [
        Chart(f"regret {key}", caption, partial(sweep_plot, sweep, key, "regret"), 3.4)
        for key in keys[:_MOST_KEYS_DRAWN]
    ]
    return Section("The decision over the design", [Table(header, rows, caption), *charts])


def policies(sweep: Sweep) -> Section:
    if not sweep.study.policies:
        return Section("", [])
    scenario, blocks = sweep.case.scenario, list[Block]()
    for name, table in sweep.table.groupby("objective", sort=False):
        best = table["estimate"] == table.groupby("point")["estimate"].transform("min")
        rows = [
            [
                str(policy),
                *_spread(own["estimate"], 5)[1:4],
                _spread(own["difference"])[2],
                f"{best[own.index].mean():.0%}",
            ]
            for policy, own in table.groupby("policy", sort=False)
        ]
        header = ["Policy", "5%", "Median", "95%", "Median against the baseline", "Lowest at"]
        blocks.append(Table(header, rows, f"{name}, in {rate_unit(scenario, str(name))}, over the points"))
    caption = "Each policy less the baseline (running to failure, or else the first policy), on the same lives."
    keys = list(dict.fromkeys([*sweep.study.placeholders, *sweep.study.vary]))[:_MOST_KEYS_DRAWN]
    if len(sweep.study.policies) > 1:
        blocks += [Chart(f"policies {key}", caption, partial(sweep_plot, sweep, key, "difference")) for key in keys]
    return Section("Simulated policies", blocks)


def indices(sweep: Sweep) -> Section:
    tables, charts = list[Block](), list[Block]()
    for name, outputs in sweep.indices.items():
        rows = [
            [
                key,
                *(
                    f"{round(value.estimate, 2) + 0.0:.2f}"
                    for by in outputs.values()
                    for value in vars(by[key]).values()
                ),
            ]
            for key in sweep.study.scenario_keys
        ]
        header = ["Input", *(f"{_WORDS[output]}, {kind}" for output in outputs for kind in ("alone", "total"))]
        tables += [Table(header, rows, f"{name}: the share of the variance that each input causes")] if outputs else []
        caption = "Sobol indices of the exact model, with bootstrap intervals."
        charts += [
            Chart(f"sobol {name} {output}", caption, partial(sobol_chart, sweep, output, name), 3.2)
            for output in outputs
        ]
    return Section("What drives the answer", tables + charts)


@document_for.register
def sweep_document(result: Sweep) -> Document:
    study = result.study
    varied = Facts([(key, str(factor.written)) for key, factor in study.vary.items()])
    sections = [decisions(result), optima(result), indices(result), policies(result), *record_sections(result.case)]
    sections += [Section("What varied", [varied], in_terminal=False), inputs_section(result.case, result.command)]
    document = case_document(result.case, *opening(result), (), sections)
    return replace(document, title=study.name or document.title)
