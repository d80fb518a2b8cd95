"""Which assumptions matter."""

import math
from functools import partial

from experiments.advice.rules import AGE
from experiments.report.blocks import Block, Chart, Document, Paragraph, Section, Table
from experiments.report.formatting import NO_VALUE, beside, objective_text, percent, rate_unit, rounded
from experiments.report.result import document_for
from experiments.studies.assumptions.figures import regret_chart
from experiments.studies.assumptions.result import Audit, Effect
from experiments.studies.assumptions.wording import losses, opening
from experiments.studies.shared.sections import case_document, inputs_section, record_sections


def _row(effect: Effect, has_age: bool, is_an_age: bool) -> list[str]:
    limit = "" if effect.break_even is None else f"{'' if effect.break_even_resolved else '~'}{effect.break_even:g}"
    return [
        beside(effect.simulated.estimate, effect.simulated),
        (rounded(effect.best_age) if is_an_age else effect.best_policy) if effect.best_age else "at failure",
        percent(effect.relative_regret) if effect.regret_resolved else "unresolved",
        {True: "yes", False: "NO", None: "unresolved" if has_age else NO_VALUE}[effect.beats_failure],
        limit,
    ]


def assumptions(audit: Audit) -> Section:
    scenario, blocks = audit.case.scenario, list[Block]()
    acts, is_an_age = audit.rule.age < math.inf, audit.rule.family is AGE
    for name in scenario.objectives:
        findings = sorted(audit.findings, key=lambda finding: -finding.effects[name].relative_regret)
        rows = [
            [finding.key, beside(effect.predicted, effect.simulated), *_row(effect, acts, is_an_age)]
            for finding in findings
            if (effect := finding.effects[name])
        ]
        header = [
            "Broken",
            "Predicted",
            "Simulated",
            "Best age" if is_an_age else "Best setting",
            "Regret",
            "Beats failure",
            "Until size",
        ]
        caption = f"{objective_text(name)}, in {rate_unit(scenario, name)}, with the recommendation kept"
        if name != scenario.main_objective and acts:
            caption += (
                f"; it was not chosen for {objective_text(name)} alone, so some regret is there with nothing broken"
            )
        blocks.append(Table(header, rows, caption, (0, 5)))
    blocks += map(Paragraph, losses(audit))
    blocks.append(
        Paragraph(
            "Regret is the share of the rate lost by not moving to that world's best setting; unresolved means that "
            "the simulation cannot tell. Until size is where the rule stops beating failure (~: "
            "the saving fades from sight)."
        )
    )
    caption = "What keeping the recommendation costs when each assumption is broken."
    blocks += [
        Chart(f"regret {name}", caption, partial(regret_chart, audit, name), 4.6) for name in scenario.objectives
    ]
    rows = [[finding.key, finding.assumption, finding.world] for finding in audit.findings]
    blocks.append(Table(["Broken", "The model assumes", "Assumed instead"], rows, words=(0, 1, 2)))
    if audit.not_applicable:
        blocks.append(Paragraph(f"Nothing to test here: {'; '.join(audit.not_applicable).lower()}."))
    return Section("Assumptions", blocks)


@document_for.register
def assumptions_document(result: Audit) -> Document:
    sections = [*record_sections(result.case), assumptions(result), inputs_section(result.case, result.command)]
    return case_document(result.case, *opening(result), (), sections)
