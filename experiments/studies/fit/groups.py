"""A fit for each group."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial

from analytic.errors import InputError, OutOfReach
from experiments.inputs.settings import FitSettings
from experiments.inputs.units import per
from experiments.parts.fitting import BorrowedFit, group_models
from experiments.parts.renewal import FitResult, checked
from experiments.parts.splits import difference_between
from experiments.parts.wear import WearFit
from experiments.records.history import History
from experiments.report.blocks import Document, Table
from experiments.report.formatting import counted, number, rounded, with_range
from experiments.report.result import Result, document_for, held, notes_for, part
from experiments.running import progress
from experiments.running.runner import Runner, Task
from experiments.studies.fit.wording import notes
from experiments.studies.groups.result import Group, Grouped
from experiments.studies.groups.sections import comparison_chart, group_document

Study = Callable[[str, History, Callable[[], FitResult]], Result]
"""Given a group's name, its record and a way to fit it."""


@notes_for.register
def borrowed_notes(result: BorrowedFit) -> tuple[str, ...]:
    low, high = number(result.shapes[1], 2), number(result.shapes[-2], 2)
    return (
        *notes(result),
        f"With so few, it borrows its shape from the other groups; the intervals let it lie from {low} to {high}.",
    )


def each_group(
    history: History, models: Mapping[str, FitResult | InputError], study: Study, runner: Runner | None = None
) -> list[Group]:
    """What stops one group is kept as its `problem`, and is raised only if it stops them all."""
    tasks = (Task(name, _one, (name, own, models[name], study)) for name, own in history.groups().items())
    groups = []
    with progress.task("Groups", len(models)) as advance, progress.listening(None):
        for group in (runner or Runner()).results(tasks, 2 * len(models)):
            groups.append(group)
            advance()
    if not any(group.result for group in groups):
        first = max(groups, key=lambda group: group.failures)
        raise InputError(f"no group gives a result. For {first.group}: {first.problem}")
    return groups


def usable(model: FitResult | InputError) -> FitResult:
    """With no failure, a borrowed shape gives a lower limit, which is no basis for a decision."""
    if isinstance(model, InputError):
        raise model
    if isinstance(model, BorrowedFit) and not model.history.lives.failures:
        return checked(FitResult(model.history, FitSettings(), model.seed))
    return checked(model)


def _one(name: str, history: History, model: FitResult | InputError, study: Study) -> Group:
    lives, is_borrowed = history.lives, isinstance(model, BorrowedFit)
    group = Group(name, lives.units, lives.failures, lives.last_age)
    try:
        if isinstance(model, BorrowedFit) and not lives.failures:
            least = replace(checked(model).b_life(0.5), estimate=math.inf, high=math.inf)
            group = replace(group, borrowed_shape=True, median_life=least)
        group = replace(group, result=study(name, history, partial(usable, model)))
        if (fit := held(group.result, FitResult)) is None:
            return group
        group.result.to_dict()  # what is worked out on demand is then done here, on a worker
    except InputError as error:
        group = replace(group, is_ruled_out=isinstance(error, OutOfReach))
        return replace(group, result=None, problem=str(error).removeprefix(history.reading.source).lstrip(": "))
    return replace(
        group,
        distribution=fit.distribution,
        parameters=fit.summary()["parameters"],
        borrowed_shape=is_borrowed,
        median_life=fit.b_life(0.5),
    )


@dataclass(frozen=True, eq=False, repr=False)
class GroupFits(Grouped[Group]):
    command = "fit"


def fit_groups(history: History, settings: FitSettings, seed: int) -> GroupFits:
    """Groups are to be compared, so each keeps the Weibull unless it clearly prefers another family."""
    if settings.distribution == "best":
        settings = settings.model_copy(update={"distribution": None})
    groups = each_group(history, group_models(history, settings, seed), lambda _, __, fit: fit())
    return GroupFits(history, None, groups, difference_between(history, history.table["group"]), ())


def _briefly(group: Group) -> str:
    values = (group.parameters or {}).items()
    text = ", ".join(f"{name} {rounded(value)}" for name, value in values if isinstance(value, float))
    return text.replace(",", " (borrowed),", int(group.borrowed_shape))


def wear_table(result: Grouped) -> Table:
    found = {group.group: part(group.result, WearFit).wear for group in result.groups if group.result}
    unit, measure = result.unit or "units", (next(iter(found.values())).unit or "units").removesuffix("s")
    rows = [
        [
            name,
            with_range(findings.median_life),
            with_range(findings.use_per_unit),
            number(findings.price, 3),
            number(findings.price_per_use, 3),
        ]
        for name, findings in found.items()
    ]
    header = [
        result.by,
        f"Median wear life ({unit})",
        f"{unit} per {measure}",
        "Sheet's price",
        f"That per {per(unit)}",
    ]
    return Table(header, rows, "Each run to its limit")


@document_for.register
def fits_document(result: GroupFits) -> Document:
    fitted = sorted(
        (group for group in result.groups if group.result), key=lambda group: -group.result.b_life(0.5).estimate
    )
    rows = [
        [
            group.group,
            f"{group.units:,}",
            f"{group.failures:,}",
            with_range(group.median_life),
            f"{group.distribution}{(' (rejected)' if group.result.is_rejected else '')}",
            _briefly(group),
        ]
        for group in fitted
    ]
    median = "Median life" + (f" ({result.unit})" if result.unit else "")
    table = Table([result.by, "Parts", "Failures", median, "Fit", "Parameters"], rows, words=(0, 4, 5))
    table = wear_table(result) if result.history.wear else table
    chart = comparison_chart({group.group: group.median_life for group in fitted}, "Longest life first", median)
    verdict = "their lives differ" if result.group_test.differ else "no clear difference"
    headline = f"{counted(len(result.groups), 'group')} by {result.by}: {verdict}"
    return group_document(result, headline, "", [*chart, table], fits={})
