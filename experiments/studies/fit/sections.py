"""The fits, ranked and tested."""

import math
from functools import partial

from analytic.fitting.product_limit import Interval
from experiments.parts.covariates import CovariateFit
from experiments.parts.renewal import FitResult
from experiments.parts.wear import WearFit
from experiments.report.blocks import Block, Chart, Document, Facts, KeyFigure, Section, Table
from experiments.report.formatting import NO_VALUE, age_range, age_text, counted, number, with_range
from experiments.report.result import document_for
from experiments.studies.fit.figures import probability_plot, survival_plot
from experiments.studies.fit.renewal_sections import renewal_section
from experiments.studies.fit.wear_sections import wear_section
from experiments.studies.fit.wording import opening, parameters_text, values_text
from experiments.studies.read.sections import reading
from experiments.studies.read.wording import asked


def effects(fit: FitResult) -> Section:
    if isinstance(fit, WearFit):
        return wear_section(fit)
    if not isinstance(fit, CovariateFit):
        return Section("", [])
    found = fit.regression
    rows = [
        [name, with_range(Interval(value, *found.intervals[name])), f"× {number(math.exp(min(value, 700)), 4)}"]
        for name, value in found.coefficients.items()
    ]
    caption = "For one more unit of a number" + (
        f", and against {values_text(found.reference)}" if found.reference else ""
    )
    return Section("Covariates", [Table(["Term", "Change in log life (95%)", "Life"], rows, caption)])


def fitting(fit: FitResult) -> Section:
    fits, failed = fit.ranking
    if isinstance(fit, WearFit):
        return Section("", [])

    def test(name: str) -> str:
        found = fit.tests.get(name)
        return "" if not found else NO_VALUE if found.p_value is None else f"{found.p_value:.3f}"

    rows = [
        [
            fit.lifetime.name,
            parameters_text(fit, intervals=False),
            f"{fit.log_likelihood:,.3f}".replace("-", "−"),
            f"{fit.aicc - fits[0].aicc:,.1f}" if math.isfinite(fit.aicc) else NO_VALUE,
            test(fit.lifetime.name),
        ]
        for fit in fits
    ]
    header = ["Distribution", "Parameters", "Log-likelihood", "ΔAICc", "Fit test p"]
    caption = "Best first. The test is Anderson–Darling with a bootstrap p-value; 0.05 or less rejects."
    facts = [("Not fitted", f"{name}: {reason}") for name, reason in failed.items()]
    facts += [("Fit test", note) for note in {test.note for test in fit.tests.values() if test.note}]
    if line := fit.rank_regression:
        shape, scale = number(line.lifetime.shape, 5), number(line.lifetime.scale, 5)
        facts.append(("Rank regression", f"weibull, shape {shape}, scale {scale}, correlation {line.correlation:.3f}"))
    if fit.modes:
        facts += [
            (
                f"Mode {mode}",
                f"{counted(fitted.failures, 'failure')}: {fitted.lifetime.name}, {parameters_text(fitted)}",
            )
            for mode, fitted in fit.modes.fits.items()
        ]
    blocks: list[Block] = [Table(header, rows, caption, (0, 1))] if rows else []
    blocks += [Facts(facts)] if facts else []
    blocks.append(
        Chart("survival", "The fit should stay within the band of the record's own curve.", partial(survival_plot, fit))
    )
    if fit.history.lives.failures:
        caption = "A bend in the points means that one Weibull does not describe them."
        blocks.append(Chart("probability", caption, partial(probability_plot, fit)))
    return Section("The fit", blocks)


@document_for.register
def fit_document(fit: FitResult) -> Document:
    sections, questions = (
        [effects(fit), reading(fit.recorded), fitting(fit), renewal_section(fit)],
        asked(fit.history.questions),
    )
    lifetime, unit, b10 = fit.lifetime, fit.history.unit or "", fit.b_life(0.1)
    figures = [
        KeyFigure(
            "Mean life" + (" to the first failure" if fit.settings.repair else ""),
            age_text(lifetime.mean, unit, 3) if math.isfinite(lifetime.mean) else "unknown",
        ),
        KeyFigure(
            "10% have failed by", age_text(b10.estimate, unit, 3), f"{age_range((b10.low, b10.high), unit)} (95%)"
        ),
    ]
    return Document(fit.history.reading.source, *opening(fit), figures, sections, questions=questions)
