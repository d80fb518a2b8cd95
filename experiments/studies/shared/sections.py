"""What the document of every study on a scenario holds."""

import json
from collections.abc import Sequence

from experiments.advice.case import EXAMPLE_PRICES, Case
from experiments.inputs.documents import dotted
from experiments.parts.covariates import CovariateFit
from experiments.report.blocks import Document, Facts, KeyFigure, Listing, Paragraph, Section
from experiments.report.formatting import sentence
from experiments.report.result import versions
from experiments.storage.formats import plain
from experiments.studies.fit.renewal_sections import no_renewal_text, renewal_section
from experiments.studies.fit.sections import effects, fitting
from experiments.studies.fit.wording import fitted_text, values_text
from experiments.studies.read.sections import reading
from experiments.studies.read.wording import asked


def record_sections(case: Case) -> list[Section]:
    read = [reading(case.recorded, fitted_text(case.fit) if case.fit else "")] if case.history else []
    if case.fit is None:
        return read
    renewal = renewal_section(case.fit)
    return [
        *read,
        effects(case.fit),
        fitting(case.fit).page_only(),
        renewal if case.repair_fit else renewal.page_only(),
    ]


def inputs_section(case: Case, command: str) -> Section:
    values = dotted(plain((case.stated or case.scenario).to_dict()))
    lines = (f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in values.items())
    facts = [("Versions", ", ".join(f"{name} {version}" for name, version in versions().items()))]
    if case.history and case.history.reading.sha256:
        facts.append(("Record's SHA-256", case.history.reading.sha256))
    how = Paragraph(f"results.json holds all of this, and `wearout {command} results.json` reads it back.")
    scenario = Listing("The scenario as it was used", "\n".join(lines))
    return Section("To repeat this", [how, Facts(facts), scenario], in_terminal=False)


def case_document(
    case: Case,
    headline: str,
    lead: str,
    figures: Sequence[KeyFigure],
    sections: Sequence[Section],
    notes: Sequence[str] = (),
    per_part: bool = False,
) -> Document:
    """Under the scenario's name, and led by the record's open questions."""
    alarm = EXAMPLE_PRICES if case.has_example_prices else ""
    if not alarm and case.is_no_renewal and case.fit and case.fit.trend:
        alarm = no_renewal_text(case.fit.trend)
    if not alarm and (far_off := case.far_from_totals):
        alarm = f"{sentence(far_off.text)}. Do not rely on the fit until you know why."
    questions = asked(case.history.questions if case.history else ())
    at = f", at {values_text(case.fit.at)}" if isinstance(case.fit, CovariateFit) and not per_part else ""
    return Document(case.scenario.name + at, headline, lead, figures, sections, notes, alarm, questions)
