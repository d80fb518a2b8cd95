"""One small input of each kind, and what each command makes of it. The records are synthetic, and prices assumed.

At a release, `python -m tests.kinds` prints the values to store as `values.json` in that release's folder.
"""

import json
from functools import cache
from importlib import resources
from pathlib import Path

import experiments
from experiments import load_scenario

EXAMPLES = resources.files("experiments.examples")
LOG, TREAD = (str(EXAMPLES / name) for name in ("bus_tire_log.csv", "bus_tread.csv"))
STORED = Path(__file__).parent / "experiments/stored/release-1e4c6c2"
ENGINES, PUMPS = (str(STORED / name) for name in ("engines.csv", "pumps.csv"))
_QUICK = {"fleet.days": 200, "fit.resamples": 100}
_PRICES = {"replacement": 100, "failure": 400, "repair": 250, "discount_rate": 0.05, "usage_a_year": 1000}

SETTLED = (
    *("decision", "optima", "block", "positions", "retread_options", "repair", "sensitivity", "parameters"),
    *("regression", "processes", "wear", "actual", "parts", "running", "overdue", "due", "group_test"),
)
"""The fields whose values no choice of rule may change."""


@cache
def results():
    depot = load_scenario(str(EXAMPLES / "bus_depot.toml"), _QUICK | {"fleet.vehicles": 4})
    small = load_scenario(values=_QUICK | {"fleet.vehicles": 2})
    cost_alone = _QUICK | {"fleet.vehicles": 2, "objectives.gwp": None}
    casings = load_scenario(str(EXAMPLES / "bus_casings.toml"), cost_alone)
    wheels = load_scenario(values=cost_alone | {"history.where": {"position": ["1", "2"]}})
    engines = {"unit": "hours", "objectives": {"cost": _PRICES}, "fit": {"resamples": 100}}
    pumps = engines | {"objectives": {"cost": {"replacement": 100, "failure": 400}}}
    study = {"scenario": small, "vary": {"lifetime.shape": [9, 13], "lifetime.scale": [2e4, 3e4]}, "indices": 8}
    brief = {"replications": 2, "engine": "array"}
    return {
        "run depot log": experiments.run(depot, LOG, replications=2),
        "run depot": experiments.run(depot, replications=2),
        "run positions": experiments.run(wheels, LOG, by="position", **brief),
        "run wear": experiments.run(pumps | {"unit": "km"}, TREAD, **brief),
        "run brands": experiments.run(casings, TREAD, by="brand", **brief),
        "run repairs": experiments.run(engines, ENGINES, repair="partial", **brief),
        "run covariates": experiments.run(pumps, PUMPS, covariates="load", **brief),
        "solve": experiments.solve(small),
        "solve brands": experiments.solve(pumps, PUMPS, by="brand"),
        "solve repairs": experiments.solve(engines, ENGINES, repair="minimal"),
        "simulate depot": experiments.simulate(depot, replications=2),
        "simulate wear": experiments.simulate(casings, TREAD, policies=["age:40000", "depth:5000,5"], **brief),
        "fit": experiments.fit(LOG),
        "fit brands": experiments.fit(PUMPS, by="brand"),
        "fit wear": experiments.fit(TREAD),
        "fit repairs": experiments.fit(ENGINES, repair="partial"),
        "fit covariates": experiments.fit(PUMPS, covariates="load"),
        "backtest": experiments.backtest(small, LOG),
        "backtest brands": experiments.backtest(pumps, PUMPS, by="brand"),
        "backtest repairs": experiments.backtest(engines, ENGINES, repair="minimal"),
        "plan": experiments.plan(small, LOG),
        "plan years": experiments.plan(engines, ENGINES, repair="partial", policy="repair:2000", years=2),
        "plan brands": experiments.plan(pumps, PUMPS, by="brand", policy="age:500", years=2),
        "plan covariates": experiments.plan(pumps, PUMPS, covariates="load"),
        "plan wear": experiments.plan(pumps | {"unit": "km"}, TREAD, policy="depth:5000,5"),
        "assumptions": experiments.assumptions(small),
        "sweep": experiments.sweep(study | {"policies": ["failure"], "replications": 2}),
        "paper": experiments.paper(ga_runs=2),
    }


@cache
def document(kind):
    return results()[kind].to_dict()


def numbers(path, value):
    """Of a long list, the first few. A genetic algorithm's path depends on its library, and is left out."""
    if isinstance(value, dict):
        for key in value.keys() - {"ga", "kkt"}:
            yield from numbers(f"{path}.{key}", value[key])
    elif isinstance(value, list):
        released = [item for item in value if not (isinstance(item, dict) and item.get("model") == "kijima2")]
        for place, item in enumerate(released[:3]):
            yield from numbers(f"{path}[{place}]", item)
    elif isinstance(value, int | float):
        yield path, float(f"{value:.7g}")


def values():
    found = {}
    for kind in results():
        whole = document(kind)
        own = {f"{kind} {each['group']}": each["result"] or {} for each in whole.get("groups", [])}
        for name, fields in ({kind: whole} | own).items():
            found |= numbers(name, {key: fields[key] for key in SETTLED if key in fields})
    return dict(sorted(found.items()))


if __name__ == "__main__":
    print(json.dumps(values(), indent=0))
