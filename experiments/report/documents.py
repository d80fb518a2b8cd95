"""Each kind of result as a document: its answer first, then the evidence."""

import json
from dataclasses import replace
from functools import singledispatch

from experiments.formatting import age_text, counted, number, percent, plus_minus, rate_unit, with_range
from experiments.inputs.documents import dotted
from experiments.report.blocks import Document, Facts, KeyFigure, Listing, Paragraph, Section
from experiments.report.questions import asked
from experiments.report.sections import audit, decision, paper, read, record, simulation, solution, sweep
from experiments.storage.formats import plain
from experiments.studies.assumptions import Audit
from experiments.studies.backtest import Backtest
from experiments.studies.case import EXAMPLE_PRICES, Case
from experiments.studies.fit import FitResult
from experiments.studies.paper.study import Paper
from experiments.studies.plan import Plan
from experiments.studies.read import ReadResult
from experiments.studies.result import Result, versions
from experiments.studies.run import Run
from experiments.studies.simulate import Simulation
from experiments.studies.solve import Solution
from experiments.studies.sweep import Sweep


def document_of(result: Result) -> Document:
    document = _document(result)
    notes = [*document.notes, *result.notes]
    alarm = EXAMPLE_PRICES if EXAMPLE_PRICES in notes else ""
    notes = [note for note in notes if note != alarm]
    return replace(document, notes=notes, alarm=alarm, questions=asked(result.questions))


@singledispatch
def _document(result: Result) -> Document:
    raise NotImplementedError(f"no document describes a {type(result).__name__}")


def _record(case: Case) -> list[Section]:
    read = [record.reading(case.history, case.fit)] if case.history else []
    return read + ([record.fitting(case.fit).page_only()] if case.fit else [])


def _inputs(case: Case, command: str) -> Section:
    values = dotted(plain(case.scenario.to_dict()))
    lines = (f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in values.items())
    facts = [("Versions", ", ".join(f"{name} {version}" for name, version in versions().items()))]
    if case.history and case.history.reading.sha256:
        facts.append(("Record's SHA-256", case.history.reading.sha256))
    how = Paragraph(f"results.json holds all of this, and `wearout {command} results.json` reads it back.")
    scenario = Listing("The scenario as it was used", "\n".join(lines))
    return Section("To repeat this", [how, Facts(facts), scenario], in_terminal=False)


@_document.register
def _(run: Run) -> Document:
    solved, case = run.solution, run.case
    sections = [
        *_record(case),
        solution.optima(solved, run),
        solution.trade_off(solved, run).page_only(),
        simulation.checks(run),
        simulation.fleet(run.simulation).page_only(),
        *([record.backtesting(run.backtest, brief=True)] if run.backtest else []),
        *([audit.assumptions(run.audit)] if run.audit else []),
        solution.sensitivity(solved).page_only(),
        solution.convergence(run),
        _inputs(case, run.command),
    ]
    notes = [*run.recommendation.caveats, *decision.simulated_basis(run)]
    return Document(
        case.scenario.name, decision.headline(solved), decision.lead(solved), decision.run_figures(run), sections, notes
    )


@_document.register
def _(solved: Solution) -> Document:
    sections = [
        *_record(solved.case),
        solution.optima(solved, solved),
        solution.trade_off(solved, solved),
        solution.sensitivity(solved),
        solution.convergence(solved),
        _inputs(solved.case, solved.command),
    ]
    figures = decision.solved_figures(solved)
    return Document(solved.case.scenario.name, decision.headline(solved), decision.lead(solved), figures, sections)


@_document.register
def _(result: Simulation) -> Document:
    scenario = result.case.scenario
    name, (best, *others) = scenario.main_objective, sorted(result.policies, key=lambda each: each.rank)
    headline = f"{best.policy}: {name} is {plus_minus(best.rates[name])} {rate_unit(scenario, name)}"
    if others:
        tied = [each.policy for each in others if each.behind_best.sign <= 0]
        headline = f"{best.policy} has the lowest {name}" + (
            f", but cannot be told from {', '.join(tied)}" if tied else ""
        )
    lead = f"{simulation.size_of(result)}; ± is a 95% interval." + " The precision was reached." * bool(
        result.precision_reached
    )
    sections = [simulation.policies(result), simulation.fleet(result), simulation.verdicts(result)]
    return Document(
        scenario.name, headline, lead, (), [*_record(result.case), *sections, _inputs(result.case, result.command)]
    )


@_document.register
def _(result: ReadResult) -> Document:
    history = result.history
    headline = f"{counted(history.lives.units, 'part')}, of which {history.lives.failures:,} failed"
    lead = "Nothing that could change the lives is in doubt."
    if history.questions:
        lead = "That is by the first reading of each question. To answer one, add its options to any command."
        lead += " The other commands wait for an answer." * any(each.required for each in history.questions)
    sections = [record.reading(history, with_basis=True), read.settling(result), read.timelines(result)]
    return Document(history.reading.source, headline, lead, (), sections)


@_document.register
def _(fit: FitResult) -> Document:
    lifetime, unit = fit.lifetime, fit.history.unit or ""
    figures = [
        KeyFigure("Mean life", age_text(lifetime.mean, unit, 3)),
        KeyFigure("10% have failed by", age_text(float(lifetime.quantile(0.1)), unit, 3)),
    ]
    name, text = fit.distribution.capitalize(), record.fitted_text(fit).removeprefix(f"{fit.distribution}, ")
    headline = f"{name} lifetime" + ", which the record rejects" * fit.is_rejected
    lead = f"By maximum likelihood, with 95% intervals: {text}."
    return Document(
        fit.history.reading.source, headline, lead, figures, [record.reading(fit.history), record.fitting(fit)]
    )


@_document.register
def _(backtest: Backtest) -> Document:
    scenario = backtest.case.scenario
    name, lead = scenario.main_objective, ""
    known = [(rate.estimate, place) for place, each in enumerate(backtest.policies) if (rate := each.rates[name])]
    headline = "The record is too short to price these policies"
    if known:
        best = backtest.policies[min(known)[1]]
        among = "On the record" if len(known) == len(backtest.policies) else "Of those that the record can price"
        headline = f"{among}, {best.policy} has the lowest {name}"
        lead = f"It is {with_range(best.rates[name])} {rate_unit(scenario, name)}, with no distribution assumed."
        if saving := best.savings[name]:
            lead += f" Its saving over running to failure is {'clear' if saving.low > 0 else 'within chance'}."
    sections = [*_record(backtest.case), record.backtesting(backtest), _inputs(backtest.case, backtest.command)]
    return Document(scenario.name, headline, lead, (), sections)


@_document.register
def _(plan: Plan) -> Document:
    scenario = plan.case.scenario
    headline = f"{counted(plan.count('overdue'), 'part')} overdue, and {plan.count('due'):,} more due"
    if plan.policy == "failure":
        headline = "No part falls due: each runs to failure"
    lead = (
        f"Of {plan.count('overdue', 'due', 'later'):,} running parts, under {plan.policy}, "
        f"within the next {age_text(plan.period, scenario.age_unit, 3)} of use."
    )
    figures = [
        KeyFigure(label, number(each.estimate, 2), f"{each.low:,.0f} to {each.high:,.0f} (95%)")
        for label, each in (("Spares to expect", plan.spares), ("Failures to expect", plan.failures))
    ]
    sections = [record.running_parts(plan), *_record(plan.case), _inputs(plan.case, plan.command)]
    return Document(scenario.name, headline, lead, figures, sections)


@_document.register
def _(result: Audit) -> Document:
    scenario = result.case.scenario
    singles = [
        (effect.relative_regret, name, each)
        for each in result.findings
        for name, effect in each.effects.items()
        if each.key != "combined" and effect.regret_resolved
    ]
    age = result.decision.age
    kept = f"replacing at {age_text(age, scenario.age_unit)}" if age else "running to failure"
    headline, lead = "No broken assumption clearly changes the decision", f"The recommendation is {kept}."
    if singles:
        regret, name, worst = max(singles, key=lambda single: single[0])
        headline = f"The assumption that matters most: {worst.assumption.lower()}"
        lead = f"If {worst.world}, {kept} gives {percent(regret)} more {name} than the best age there."
    sections = [*_record(result.case), audit.assumptions(result), _inputs(result.case, result.command)]
    return Document(scenario.name, headline, lead, (), sections)


@_document.register
def _(result: Sweep) -> Document:
    scenario, study = result.case.scenario, result.study
    name, points = scenario.main_objective, int(result.table["point"].max())
    headline = f"{counted(points, 'point')} swept"
    if drivers := result.indices.get(name, {}).get("optimal_age"):
        headline = f"{max(drivers, key=lambda key: drivers[key].total.estimate)} drives the {name} optimum most"
    lead = f"A {study.kind} design of {counted(points, 'point')}, seed {study.seed}"
    lead += f", with {counted(study.replications, 'replication')} of each policy." if study.policies else "."
    varied = Facts([(key, str(factor.written)) for key, factor in study.vary.items()])
    sections = [sweep.optima(result), sweep.indices(result), sweep.policies(result), *_record(result.case)]
    sections += [Section("What varied", [varied], in_terminal=False), _inputs(result.case, result.command)]
    return Document(study.name or scenario.name, headline, lead, (), sections)


@_document.register
def _(result: Paper) -> Document:
    marks = [claim.matches for claims in result.claims.values() for claim in claims]
    headline = f"{marks.count(True)} figures and statements match, and {marks.count(False)} differ"
    lead = f"Another {marks.count(None)} depend on the unpublished lives or on the authors' own GA."
    return Document(
        "Afrinaldi et al. (2017), doi:10.1016/j.jclepro.2016.12.033", headline, lead, (), paper.claims(result)
    )
