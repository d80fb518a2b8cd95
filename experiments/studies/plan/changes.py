"""What changed in the advice since an earlier plan, and why."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from analytic.errors import InputError
from experiments.advice.advising import advise
from experiments.inputs.documents import dotted
from experiments.inputs.scenario import Scenario
from experiments.report.formatting import age_text, counted, replacing, some_of
from experiments.storage.formats import plain
from experiments.studies.plan.result import Plan

_DECIDING = ("objectives", "bounds", "decision", "current", "service", "retreading", "depot")


def changes_since(earlier: Mapping[str, Any], plans: Mapping[str, Plan]) -> list[dict[str, Any]]:
    """A row for each group. Its `cause` is "inputs" if the earlier ones give the earlier rule on today's record."""
    scenario, found = Scenario(**earlier["scenario"] | {"history": {}}), []
    for name, plan in plans.items():
        then, now, unit = earlier["forecast"]["rules"].get(name), plan.state(), plan.scenario.age_unit
        row = {"group": name, "policy": now["policy"], "text": now["text"], "trust": now["trust"]}
        if then is None:
            found.append(row | {"changed": True, "cause": "record", "why": "it had no plan then"})
            continue
        own = scenario.of_group(name) if name and scenario.groups else scenario
        inputs, reasons = _edits(own, plan.case.stated or plan.case.scenario), _learnt(then, now, unit)
        is_changed = then["text"] != now["text"] if "text" in then else then["policy"] != now["policy"]
        cause = "record" if is_changed else None
        if is_changed and inputs:
            with suppress(InputError):
                as_then = advise(plan.case.having(**{key: getattr(own, key) for key in _DECIDING})).rule.text
                cause = "inputs" if as_then == then.get("text") else "record" if as_then == now["text"] else "both"
        said = {"inputs": inputs, "record": reasons or ["the record has changed"]}.get(cause or "", inputs + reasons)
        before = {"policy": then["policy"], "text": then.get("text") or replacing(then["policy"], unit)}
        before |= {"trust": then.get("trust")}
        found.append(row | {"earlier": before, "changed": is_changed, "cause": cause, "why": "; ".join(said)})
    return found


def _edits(then: Scenario, now: Scenario) -> list[str]:
    before, after = (
        dotted({key: table for key, table in plain(scenario.to_dict()).items() if key in _DECIDING and table})
        for scenario in (then, now)
    )

    def shown(value: Any) -> str:
        return "none" if value is None else f"{value:,.7g}" if isinstance(value, int | float) else str(value)

    keys = [key for key in before | after if before.get(key) != after.get(key) and key != "service.parts"]
    keys = [key for key in keys if not key.endswith("usage_a_year")]
    return (
        [some_of([f"{key} went from {shown(before.get(key))} to {shown(after.get(key))}" for key in keys], 4)]
        if keys
        else []
    )


def _learnt(then: Mapping[str, Any], now: Mapping[str, Any], unit: str) -> list[str]:
    if "median_life" not in then:
        return []
    lives = [age_text(float(f"{fit['median_life']:.3g}"), unit, 3) for fit in (then, now)]
    more = now["failures"] - then["failures"]
    gained = f"the record has {counted(abs(more), 'more failure' if more >= 0 else 'fewer failure')}"
    return [
        f"{gained}, and the typical life "
        + (f"is still {lives[0]}" if len(set(lives)) == 1 else "went from {} to {}".format(*lives))
    ]
