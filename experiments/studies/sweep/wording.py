"""A sweep in words."""

from experiments.report.formatting import counted
from experiments.report.result import notes_for
from experiments.studies.sweep.result import NEARLY_ALL, Sweep

OWN_SAMPLES = "Sobol indices do not apply to your own draws, since they take the inputs to be independent."


def idle_key(key: str, is_simulated: bool) -> str:
    return f"Varying {key} changes no optimum and no advice" + (
        "; only the simulated policies can show it." if is_simulated else "."
    )


@notes_for.register
def notes(result: Sweep) -> tuple[str, ...]:
    scenario, said = result.case.scenario, [result.study.note, *result.case_notes, *result.own_notes]
    points = result.table.drop_duplicates("point")
    if none := int((points["advised_kind"] == "none").sum()):
        said.append(f"At {none:,} of {counted(len(points), 'point')} no rule keeps the limits, so none is advised.")
    if barred := int(points["regret"].isna().sum()) - none:
        said.append(f"At {counted(barred, 'point')} the unvaried scenario's rule is not allowed, so it has no regret.")
    if scenario.fit.repair:
        said.append("The optimum repairs failures; its saving is against replacing each part when it fails.")
    elif scenario.can_repair or any(key.endswith(".repair") for key in result.study.vary):
        said.append("The optimum replaces what fails, so the price of a repair only counts in a policy repair:T.")
    return tuple(filter(None, said))


def opening(result: Sweep) -> tuple[str, str]:
    """The headline and the lead."""
    scenario, study = result.case.scenario, result.study
    name, points = scenario.main_objective, int(result.table["point"].max())
    headline = f"{counted(points, 'point')} swept"
    if drivers := result.indices.get(name, {}).get("optimal_age"):
        headline = f"{max(drivers, key=lambda key: drivers[key].total.estimate)} drives the {name} optimum most"
    design = "Your own draws, at" if study.kind == "rows" else f"A {study.kind} design of"
    lead = f"{design} {counted(points, 'point')}, seed {study.seed}"
    lead += f", with {counted(study.replications, 'replication')} of each policy." if study.policies else "."
    return headline, lead


def late_ages(name: str) -> str:
    return (
        f"For the indices of the {name} optimum, running to failure and very late ages count as the age "
        f"by which {NEARLY_ALL:.1%} of parts have failed."
    )
