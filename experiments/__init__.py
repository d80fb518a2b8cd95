"""Studies on a scenario and a failure record: each command of `wearout` as a function.

The names below are the public API, with `experiments.figures`. Submodules may change between releases.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from analytic.errors import InputError
    from experiments.inputs.scenario import Scenario, load_scenario
    from experiments.records.history import History
    from experiments.records.reader import read_history
    from experiments.report.result import Result
    from experiments.studies.assumptions import assumptions
    from experiments.studies.backtest import backtest
    from experiments.studies.fit import fit
    from experiments.studies.paper import paper
    from experiments.studies.plan import plan
    from experiments.studies.read import read
    from experiments.studies.run import run
    from experiments.studies.simulate import simulate
    from experiments.studies.solve import choose, solve
    from experiments.studies.sweep import sweep

__all__ = [
    "History",
    "InputError",
    "Result",
    "Scenario",
    "assumptions",
    "backtest",
    "choose",
    "fit",
    "load_scenario",
    "paper",
    "plan",
    "read",
    "read_history",
    "run",
    "simulate",
    "solve",
    "sweep",
]

# Each name is imported on first use, so that `wearout --help` loads nothing numerical.
_HOMES = {
    "History": "experiments.records.history",
    "InputError": "analytic.errors",
    "Result": "experiments.report.result",
    "Scenario": "experiments.inputs.scenario",
    "choose": "experiments.studies.solve",
    "load_scenario": "experiments.inputs.scenario",
    "read_history": "experiments.records.reader",
}


def __getattr__(name: str) -> Any:
    if name == "figures":
        return import_module("experiments.figures")
    if name not in __all__:
        raise AttributeError(f"module 'experiments' has no attribute {name!r}")
    return getattr(import_module(_HOMES.get(name, f"experiments.studies.{name}")), name)


def __dir__() -> list[str]:
    return [*__all__, "figures"]
