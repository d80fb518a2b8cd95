"""The scenario of a record, as a file to keep and edit."""

import os
from contextlib import suppress
from pathlib import Path

import tomli_w

from analytic.errors import InputError
from experiments.advice.case import Case
from experiments.advice.decision import policy_at, tidy
from experiments.advice.today import todays_policy
from experiments.inputs.scenario import Scenario
from experiments.records.history import History
from experiments.storage.formats import plain
from sim.habits import Habit

_COMMENTS = {
    "objectives": "`replacement` is paid for every part, and `failure` on top when it failed in service.",
    "fleet": "As the record shows it. `days` is only how long the simulation runs.",
    "history": "How to read the record, with your answers. Next month's export can take its place.",
    "groups": "The prices that differ by group.",
}


def scenario_text(scenario: Scenario, history: History | None, path: Path) -> str:
    """The names of its files start from the folder of `path`."""

    def near(name: str) -> str:
        with suppress(ValueError):  # it is on another drive
            return Path(os.path.relpath(name, path.absolute().parent)).as_posix()
        return Path(name).absolute().as_posix()

    document = plain(scenario.to_dict())
    reading = document.get("history", {})
    reading |= {key: near(reading[key]) for key in ("file", "failure_list") if key in reading}
    reading |= {"join": list(map(near, reading["join"]))} if "join" in reading else {}
    tables = {key: value for key, value in document.items() if isinstance(value, dict)}
    parts = [tomli_w.dumps({key: value for key, value in document.items() if key not in tables})]
    parts += [
        (f"# {_COMMENTS[key]}\n" if key in _COMMENTS else "") + tomli_w.dumps({key: tables[key]}) for key in tables
    ]
    with suppress(InputError):
        today = None if scenario.current.policy or scenario.fit.repair else todays_policy(Case(scenario, history))
        if today:
            shown = policy_at(tidy(today.planned_age)).label if isinstance(today, Habit) else today.label
            said = "# Today's rule is read from each record. To state it instead, take the # from the next two lines."
            parts.append(f'{said}\n# [current]\n# policy = "{shown}"\n')
    return "\n".join(parts)
