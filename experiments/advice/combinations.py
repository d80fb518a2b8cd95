"""What a reader must know about a scenario's [retreading]."""

from analytic.retreading import ASSUMED_ACCEPTANCE
from experiments.inputs.scenario import Scenario
from experiments.report.formatting import listed, objective_text


def on_casings(scenario: Scenario, has_record: bool) -> tuple[str, ...]:
    casing, said = scenario.casing, []
    unpriced = [objective_text(name) for name, each in scenario.objectives.items() if each.retread is None]
    if casing is None:
        is_idle = scenario.retreading is None and len(unpriced) < len(scenario.objectives)
        return ("A retread has a price but there is no [retreading], so every part is new.",) * is_idle
    if unpriced:
        said.append(f"In {listed(unpriced)} a retread was charged as a new part; give the objective its `retread`.")
    keys, given = ("accepted", "accepted_after_failure"), (casing.accepted, casing.accepted_after_failure)
    if assumed := [
        f"{key} = {share}" for key, share, own in zip(keys, ASSUMED_ACCEPTANCE, given, strict=True) if own is None
    ]:
        said.append(
            f"For the casings, {listed(assumed)} {'is' if len(assumed) == 1 else 'are'} assumed; give your own."
        )
    if scenario.fleet and any(kind.new_only for kind in scenario.fleet.kinds):
        said.append(
            "The formula lets every position take retreads. With new_only the fleet buys more new parts, and may not "
            "use all its casings; only the simulation prices that."
        )
    if has_record:
        said.append(
            f"The record was taken as that of new parts, and a retread to last {casing.life_factor:.0%} as long."
        )
    return tuple(said)
