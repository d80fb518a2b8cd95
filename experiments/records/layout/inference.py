"""From a table and the user's options to a layout, one decision after another."""

from analytic.numerics import quiet
from experiments.inputs.settings import ReadingOptions
from experiments.records.cells.source import Source
from experiments.records.layout import (
    formats,
    groups,
    meanings,
    roles,
    selection,
    shape,
    spare,
    status,
    tallies,
    warranty,
    watch,
    wear,
)
from experiments.records.layout.draft import Draft
from experiments.records.layout.failure_list import read_failure_list
from experiments.records.layout.layout import Choice, Doubt, Layout, Shape


def choice_of_sheet(source: Source, options: ReadingOptions) -> Doubt | None:
    if options.sheet is not None or len(source.sheets) < 2:
        return None
    choices = tuple(Choice(f"sheet {name!r}", {"sheet": name}) for name in source.sheets)
    names = ", ".join(map(repr, source.sheets))
    return Doubt(f"Which sheet is the record? Choose one of the sheets {names} with --sheet.", choices, blocks=True)


@quiet
def infer_layout(source: Source, options: ReadingOptions, failure_list: Source | None = None) -> Layout:
    draft = Draft(source.table(options), options)
    if not draft.kept.any():
        raise draft.table.error("no row meets every --where at once")
    groups.set_aside(draft)
    roles.name_bare_columns(draft)
    wear.claim_readings(draft)
    if draft.shape is Shape.WEAR:
        claimed = dict(draft.roles)
        roles.by_header(draft)
        wear.settle_readings(draft, claimed)
        roles.find_merged_labels(draft)
    else:
        warranty.claim_chart(draft)
        tallies.claim_columns(draft)
        roles.by_header(draft)
        roles.find_merged_labels(draft)
        shape.settle_shape(draft)
    groups.settle_groups(draft)
    if draft.shape is Shape.LOG:
        roles.ask_about_position(draft)
        selection.ask_about_parts(draft)
        selection.ask_about_visits(draft)
        selection.settle_filters(draft)
        if failure_list:
            read_failure_list(draft, failure_list)
    elif draft.shape is Shape.COUNTS:
        tallies.settle_timing(draft)
    if draft.shape is not Shape.WEAR:
        status.find_status(draft)
        status.find_reason(draft)
    if draft.shape is Shape.TABLE:
        spare.check_counts(draft)
        spare.ask_about_counts(draft)
        spare.ask_about_entry(draft)
    shape.drop_unused_roles(draft)
    meanings.settle_meanings(draft)
    formats.settle_decimals(draft)
    formats.settle_dates(draft)
    formats.drop_unreadable_dates(draft)
    if draft.shape is Shape.LOG:
        watch.settle_watch(draft)
        groups.ask_whose_labels(draft)
    return draft.freeze()
