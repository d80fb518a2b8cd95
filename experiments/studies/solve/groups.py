"""The best rule of each group, in one ranked table."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from experiments.advice.decision import prices_of
from experiments.inputs.scenario import Scenario
from experiments.parts.splits import differ_by_vehicle, is_uneven
from experiments.parts.usage import is_timed
from experiments.records.vocabulary import BLANK
from experiments.report.blocks import Block, Document, KeyFigure, Table
from experiments.report.formatting import (
    NO_VALUE,
    amount,
    counted,
    listed,
    objective_text,
    percent,
    rounded,
    sentence,
    spoken,
    typed,
    with_range,
)
from experiments.report.result import document_for
from experiments.studies.groups.result import Grouped
from experiments.studies.groups.sections import comparison_chart
from experiments.studies.groups.wording import some
from experiments.studies.shared.advice_sections import advice_figures, opening, rules_section, times, trust_figure
from experiments.studies.shared.groups import cases_document
from experiments.studies.solve.standings import PRICED, Standing, deciding, worth

_SURE = 0.95


@dataclass(frozen=True, eq=False, repr=False)
class GroupSolutions(Grouped[Standing]):
    scenario: Scenario
    command = "solve"

    @property
    def ranked(self) -> list[Standing]:
        return [standing for standing in self.groups if standing.result]

    @property
    def confounders(self) -> list[str]:
        """The columns that split a group's lives, and whose mix differs between the first group and another."""
        cases = [standing.result.case for standing in self.ranked]
        columns = dict.fromkeys(split.column for case in cases for split in case.fit.splits)
        return [name for name in columns if any(is_uneven(cases[0].history, case.history, name) for case in cases[1:])]

    @property
    def doubts(self) -> list[str]:
        """What leaves no group the winner."""
        found = [(standing.group, standing.result.case.far_from_totals) for standing in self.ranked]
        return [*self.history.reading.concerns, *(f"for {name} {check.text}" for name, check in found if check)]

    @cached_property
    def is_owed_to_vehicles(self) -> bool:
        return len(self.ranked) > 1 and differ_by_vehicle(self.history, self.ranked[0].group, self.ranked[1].group)

    @property
    def is_a_compromise(self) -> bool:
        """Whether each group's age balances the objectives on a front of its own, with no scale common to all."""
        return bool(self.scenario.decision.weights or self.scenario.decision.knee)

    @property
    def cheapest(self) -> str | None:
        """Of alternatives, the one that is 95% sure to be, and differs from the next in its lives or its prices."""
        (first, *others), scenario = self.ranked, self.scenario
        if self.doubts or self.confounders or self.is_owed_to_vehicles or self.is_a_compromise:
            return None
        if not others or first.chance_best.get(deciding(scenario), 0) < _SURE:
            return None
        names = {first.group, others[0].group}
        differ = any(pair.differ for pair in self.group_test.pairs if {pair.first, pair.second} == names)
        one, other = ([scenario.of_group(name).objectives[text] for text in prices_of(scenario)] for name in names)
        table = self.history.table
        if one == other and "price" in table and table.groupby("group")["price"].mean()[list(names)].is_unique:
            return None  # the sheet says that the prices differ, and the scenario that they do not
        return first.group if differ or one != other else None

    @property
    def contenders(self) -> list[str]:
        """The alternatives that may well be the cheapest; none if the record cannot rank them, or rules none out."""
        if self.cheapest or self.doubts or self.confounders or self.is_owed_to_vehicles or self.is_a_compromise:
            return [self.cheapest] if self.cheapest else []
        names = [
            standing.group
            for standing in self.ranked
            if standing.chance_best[deciding(self.scenario)] >= (1 - _SURE) / 2
        ]
        return names if 1 < len(names) < len(self.ranked) else []

    def own_fields(self) -> dict[str, Any]:
        names = ("cheapest", "contenders", "confounders") if self.groups_are == "alternatives" else ()
        return {name: getattr(self, name) for name in names}


def _action(standing: Standing) -> str:
    return str(standing.result.advice.action) if standing.result else "undecided"


def action_text(standing: Standing) -> str:
    text = standing.result.advice.choice.chosen.text
    return f"undecided ({text}?)" if _action(standing) == "undecided" else text


def _chance(share: float) -> str:
    return ">99%" if share > 0.99 else "<1%" if share < 0.01 else f"{share:.0%}"


def _alternatives(result: GroupSolutions) -> tuple[str, str, list[Block]]:
    scenario, (first, *others) = result.scenario, result.ranked
    key, main = deciding(scenario), next(iter(prices_of(scenario)))
    likeliest = first if result.cheapest else max(result.ranked, key=lambda standing: standing.chance_best[key])
    chance = _chance(likeliest.chance_best[key])
    what = f"{objective_text(main)} with CO2 priced" if key == PRICED else objective_text(main)
    values = {standing.group: standing.priced or standing.rates[main] for standing in result.ranked}
    headline = f"The record does not tell which {result.by} has the lowest {what}"
    lead = f"{likeliest.group} is the likeliest, with a chance of {chance}."
    if result.cheapest:
        headline = f"{first.group} has the lowest {what}"
        if _action(first) != "undecided":
            headline += f": {action_text(first)}"
        gap = percent(1 - values[first.group].estimate / values[others[0].group].estimate)
        lead = f"It is {gap} below {others[0].group}, each under its own best rule, with a chance of {chance}."
        if _action(first) == "undecided":
            lead += " Its best rule is still undecided."
    elif concerns := result.doubts:
        lead = f"{first.group} looks best, but {listed(concerns)}."
    elif confounders := result.confounders:
        options = " ".join(f"--covariate {typed(name)}" for name in confounders)
        lead = (
            f"{first.group} looks best, but the groups differ in {listed(confounders)}, which also splits the lives. "
            f"Adding {options} compares like with like."
        )
    elif result.is_owed_to_vehicles:
        lead = (
            f"{first.group} looks best, but only since it is on other vehicles than {others[0].group}: on those that "
            "carried both, the difference in life is gone or reversed. Add a column for the route or the duty."
        )
    elif result.is_a_compromise:
        headline = f"Weights pick each {result.by}'s age, but not between them"
        lead = f"At those ages, {first.group} is lowest in {what}. A decision.carbon_price would rank them on both."
    elif not others:
        lead = f"Only {first.group} has a result."
    for name in scenario.objectives:
        if (best := min(result.ranked, key=lambda standing: standing.ranks[name])) is not first:
            lead += f" {best.group} is lowest in {objective_text(name)} (chance {_chance(best.chance_best[name])})."
    if ruled_out := [standing.group for standing in result.groups if standing.is_ruled_out]:
        lead += f" {some(ruled_out)} cannot keep the limit."
        if len(ruled_out) == len(result.groups) - 1:
            headline = f"Only {first.group} keeps the limit: {action_text(first)}"
    if unranked := [
        standing.group
        for standing in result.groups
        if not (standing.result or standing.is_ruled_out or standing.group == BLANK)
    ]:
        lead += f" {some(unranked)} could not be ranked, and may be better."
    said = {name: spoken(scenario, name, first.rates[name].estimate) for name in scenario.objectives}
    values = {name: times(interval, said[main][0]) for name, interval in values.items()}
    rows = [
        [
            standing.group,
            action_text(standing),
            *(with_range(times(standing.rates[name], factor)) for name, (factor, _) in said.items()),
            with_range(standing.priced and times(standing.priced, said[main][0])),
            _chance(standing.chance_best[key]),
            rounded(standing.break_even_price) if standing.break_even_price else "none" if others else NO_VALUE,
            standing.trust or "",
        ]
        for standing in result.ranked
    ]
    header = [result.by, "Rule", *(unit for _, unit in said.values())]
    header += ["With CO2 priced"]
    caption = (
        "Each under its own best rule. At its break-even price for a replacement, it ties with the best of the others."
    )
    table = Table([*header, "Chance lowest", "Break-even", "Trust"], rows, caption, (0, 1, len(header) + 2))
    return (
        headline,
        lead,
        [*comparison_chart(values, f"{sentence(what)} by {result.by}", said[main][1]), table],
    )


def _parts(result: GroupSolutions) -> tuple[str, str, list[Block]]:
    scenario, ranked = result.scenario, result.ranked
    main = scenario.main_objective
    unit, span = scenario.objectives[main].unit, "a year" if ranked[0].yearly_saving else "over the recorded use"
    paying = [standing for standing in ranked if _action(standing) == "replace" and worth(standing).estimate > 0]
    counts = {
        "to replace before they fail": sum(_action(standing) == "replace" for standing in ranked),
        "to run to failure": sum(_action(standing) == "run_to_failure" for standing in ranked),
        "undecided": sum(_action(standing) == "undecided" for standing in result.groups),
    }
    headline = "No group clearly gains from a preventive rule"
    actions = listed([f"{size} {action}" for action, size in counts.items() if size])
    lead = f"Of {counted(len(result.groups), 'group')}, {actions}."
    if paying:
        headline = f"A rule pays most on {paying[0].group}: {action_text(paying[0])}"
        total = sum(worth(standing).estimate for standing in paying)
        lead += f" The decided rules save {amount(total, unit, main)} {span}."
    lead += "".join(f" But {concern}." for concern in result.history.reading.concerns)
    rows = [
        [
            standing.group,
            f"{standing.failures:,}",
            action_text(standing),
            with_range(worth(standing)) if worth(standing).estimate else "0",
            "today" if standing.against == "today" else "running to failure",
            standing.trust or "",
        ]
        for standing in ranked
    ]
    caption = "With no dates and no [fleet], the use in a year is unknown."
    if ranked[0].yearly_saving:
        source = (
            "the record's running parts at their own pace" if is_timed(result.history) else "the vehicles of [fleet]"
        )
        caption = (
            f"A year's use is that of {source}" + (", or of a group's own [fleet]" if scenario.groups else "") + "."
        )
    saved = f"Saved {span}" + (f" ({unit})" if unit else "")
    table = Table([result.by, "Failures", "Rule", saved, "Against", "Trust"], rows, caption, (0, 2, 4, 5))
    values = {
        standing.group + (" (?)" if _action(standing) == "undecided" else ""): worth(standing) for standing in ranked
    }
    return headline, lead, [*comparison_chart(values, "Where a rule pays most", saved), table]


def ranking(result: GroupSolutions) -> tuple[str, str, list[Block]]:
    """The headline, the lead, and the figure with its table."""
    headline, lead, blocks = _alternatives(result) if result.groups_are == "alternatives" else _parts(result)
    if advice := result.advice:
        headline, lead = opening(advice)
        blocks = [*rules_section(advice).blocks, *blocks]
    return headline, lead, blocks


@document_for.register
def solutions_document(result: GroupSolutions) -> Document:
    return cases_document(result, *ranking(result), figures=joint_figures(result))


def joint_figures(result: GroupSolutions) -> list[KeyFigure]:
    usage = sum(standing.yearly_usage or 0.0 for standing in result.ranked)
    return [*advice_figures(result.advice, usage or None), trust_figure(result.advice)] if result.advice else []
