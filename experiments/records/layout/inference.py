"""From a table and the user's options to a layout, one decision after another."""

from analytic.numerics import quiet
from experiments.inputs.settings import ReadingOptions
from experiments.records.layout import (
    audit,
    formats,
    groups,
    identity,
    meanings,
    register,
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
from experiments.records.layout.layout import Layout, Shape
from experiments.records.tables import Tables


@quiet
def infer_layout(tables: Tables, options: ReadingOptions) -> Layout:
    sorting = selection.suggested_parts(tables.table(options), options)
    draft = Draft(tables.table(options.with_answer(sorting.choices[0].options) if sorting else options), options)
    if sorting:
        draft.guess(sorting.text, *sorting.choices)
    if not draft.kept.any():
        raise draft.table.error("no row meets every --where at once")
    groups.set_aside(draft)
    roles.name_bare_columns(draft)
    wear.claim_readings(draft)
    if draft.shape is Shape.WEAR:
        roles.by_header(draft)
        wear.settle_readings(draft)
        roles.find_merged_labels(draft)
    else:
        register.claim_register(draft)
        identity.claim_numbered_lives(draft)
        warranty.claim_chart(draft)
        tallies.claim_columns(draft)
        roles.by_header(draft)
        roles.find_merged_labels(draft)
        shape.settle_shape(draft)
    identity.find_serial(draft)
    identity.ask_about_spellings(draft)
    groups.settle_groups(draft)
    if draft.shape is Shape.LOG:
        roles.ask_about_position(draft)
        selection.ask_about_parts(draft)
        selection.ask_about_visits(draft)
        selection.settle_filters(draft)
        if options.failure_list and not tables.is_a_register(options):
            read_failure_list(draft, tables.opened(options.failure_list, options))
    elif draft.shape is Shape.COUNTS:
        tallies.settle_timing(draft)
    if draft.shape is not Shape.WEAR:
        status.find_status(draft)
        status.find_reason(draft)
    if draft.shape is Shape.TABLE:
        spare.find_truncation(draft)
        spare.find_treads(draft)
        spare.find_date_of_fitting(draft)
        spare.check_counts(draft)
        spare.ask_about_counts(draft)
        spare.ask_about_entry(draft)
    if draft.settings.parts_per_vehicle not in (None, 1) and draft.shape is not Shape.LOG:
        raise draft.table.error(
            f"--parts-per-vehicle applies to a log of jobs, and this is a {draft.shape}; leave it out"
        )
    shape.drop_unused_roles(draft)
    meanings.settle_meanings(draft)
    identity.ask_about_refits(draft)
    if draft.shape is Shape.WEAR:
        spare.find_treads(draft)
    formats.settle_decimals(draft)
    formats.settle_dates(draft)
    formats.drop_unreadable_dates(draft)
    audit.audit(draft)
    roles.offer_other_columns(draft)
    register.ask_about_the_list(draft)
    if draft.shape is Shape.LOG:
        watch.settle_watch(draft)
        groups.ask_whose_labels(draft)
    return draft.freeze()
