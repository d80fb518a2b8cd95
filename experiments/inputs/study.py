"""A study file: which values of a scenario vary, how they are sampled, and what is simulated at each point."""

import math
import os
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeAlias

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, Field, InstanceOf, model_validator

from analytic.errors import InputError, require_count, require_number, unknown
from analytic.lifetimes.scipy_like import SciPyDistribution, is_scipy
from analytic.numerics import Array
from experiments.inputs.documents import FORMAT, Section, at, dotted, read_document, require_format
from experiments.inputs.objects import lifetime_from
from experiments.inputs.scenario import Scenario, scenario_of_results
from sim.policies import Policy
from sim.world import Engine

MOST_POINTS = 100_000
_PLACEHOLDER = re.compile(r"\{([^{}]*)\}")


@dataclass(frozen=True, eq=False)
class Factor:
    """One thing that varies. `at` turns shares between 0 and 1 into values, and `levels` are a grid's."""

    written: Any
    at: Callable[[Array], list[Any]]
    levels: list[Any] | None = None


def _listed(levels: list[Any]) -> Factor:
    if not levels:
        raise InputError("the list is empty; give at least one value")
    last = len(levels) - 1
    return Factor(levels, lambda shares: [levels[min(int(share * len(levels)), last)] for share in shares], levels)


def _ranged(table: Mapping[str, Any]) -> Factor:
    known = ("low", "high", "steps", "log", "whole")
    for key in table:
        if key not in known:
            raise unknown("key", key, known)
    for key in known[:2]:
        if key not in table:
            raise InputError(f"{key} is missing; add it")
    for key in known[3:]:
        if not isinstance(table.get(key, False), bool):
            raise InputError(f"{key} must be true or false, not {table[key]!r}")
    low, high, steps = table["low"], table["high"], table.get("steps", 5)
    require_number("low", low, above=0 if table.get("log") else None)
    require_number("high", high, above=low)
    require_count("steps", steps, at_least=2)
    require_number("steps", steps, below=MOST_POINTS + 1)

    def values(shares: Array) -> list[Any]:
        spread = low * (high / low) ** shares if table.get("log") else low + (high - low) * shares
        return [round(value) if table.get("whole") else float(f"{value:.12g}") for value in spread]

    return Factor(dict(table), values, list(dict.fromkeys(values(np.linspace(0, 1, steps)))))


def _factor(written: Any) -> Factor:
    if isinstance(written, list | tuple | range | np.ndarray):
        return _listed([level.item() if isinstance(level, np.generic) else level for level in written])
    if is_scipy(written):
        distribution = SciPyDistribution(written)
        # Checkpoints know a classic distribution by this spelling.
        is_classic = distribution.name.startswith("scipy.stats.")
        name = f"scipy.stats.{written.dist.name}{written.args}{written.kwds}" if is_classic else distribution.name
        return Factor(name, lambda shares: np.asarray(distribution.ppf(shares)).tolist())
    if not isinstance(written, Mapping):
        raise InputError(f"give a list of values, a range with low and high, or a distribution, not {written!r}")
    if "distribution" not in written:
        return _ranged(written)
    lifetime = lifetime_from(written)
    return Factor(dict(written), lambda shares: lifetime.quantile(shares).tolist())


def _factors(table: Any) -> dict[str, Factor]:
    def describes_one(inner: Mapping[str, Any]) -> bool:
        return any(isinstance(value, str | Real) for value in inner.values())

    factors = {}
    for key, written in dotted(table, describes_one).items():
        try:
            factors[key] = _factor(written)
        except InputError as error:
            raise InputError(at(key, error)) from None
    if not factors:
        raise InputError('nothing varies; add a line such as "lifetime.shape" = [10, 13, 16]')
    return factors


def _policies(value: Any) -> tuple[Any, ...]:
    policies = tuple(value) if isinstance(value, list | tuple) else (value,)
    if wrong := [policy for policy in policies if not isinstance(policy, str | Policy)]:
        raise InputError(f'each must be text such as "age:17000", not {wrong[0]!r}')
    return policies


class Study(Section):
    """The tables of a study file; docs/experiments.md describes each key."""

    format: Annotated[int, BeforeValidator(require_format)] = FORMAT
    name: str = ""
    note: str = ""
    scenario: Any = None
    set: Annotated[dict[str, Any], BeforeValidator(lambda table: dotted(table))] = Field(default_factory=dict)
    vary: Annotated[dict[str, InstanceOf[Factor]], BeforeValidator(_factors)]
    design: Literal["grid", "lhs", "sobol", "random", "rows"] | None = None
    points: int | None = Field(default=None, ge=2, le=MOST_POINTS)
    indices: int | None = Field(default=None, ge=0, le=65_536)
    seed: int = Field(default=1, ge=0)
    policies: Annotated[tuple[Any, ...], BeforeValidator(_policies)] = ()
    replications: int = Field(default=10, ge=1, le=100_000_000)
    engine: Engine = "auto"

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not isinstance(self.scenario, Scenario | Mapping | str | os.PathLike | None):
            raise InputError("scenario must be the name of a scenario file, or a table that holds one")
        for name in self.placeholders:
            if name not in self.vary:
                raise InputError(f"policies: {unknown('placeholder', name, self.vary)}")
        for key in self.scenario_keys:
            if "." not in key:
                raise InputError(
                    f"vary: {key!r} is neither a dotted key of the scenario, such as lifetime.shape, "
                    f'nor used in a policy, as in "age:{{{key}}}"'
                )
            if key.startswith(("simulation.", "fit.", "history.")):
                raise InputError(f"vary: {key} is settled once for the whole study, so it cannot vary")
        for key in ("points", "indices"):
            count = getattr(self, key)
            if count and count & (count - 1) and (key == "indices" or self.kind == "sobol"):
                raise InputError(f"{key} must be a power of 2 for a Sobol sequence, such as {2 ** count.bit_length()}")
        if self.kind == "grid":
            self._check_grid()
        sizes = {len(factor.levels or ()) for factor in self.vary.values()}
        if self.kind == "rows" and (len(sizes) > 1 or not 0 < max(sizes) <= MOST_POINTS):
            raise InputError(f"a design of rows takes lists of one length, of up to {MOST_POINTS:,} values")
        return self

    def _check_grid(self) -> None:
        if self.points:
            raise InputError('points must be left out of a grid, which takes every combination; or set design = "lhs"')
        for key, factor in self.vary.items():
            if factor.levels is None:
                raise InputError(f'vary.{key}: a distribution has no levels for a grid; set design = "lhs"')
        if (size := math.prod(len(factor.levels or ()) for factor in self.vary.values())) > MOST_POINTS:
            raise InputError(f'the grid has {size:,} points, and the limit is {MOST_POINTS:,}; set design = "lhs"')

    @property
    def kind(self) -> str:
        """The design: by default a grid, unless a number of points or a distribution calls for a sample."""
        sampled = self.points or any(factor.levels is None for factor in self.vary.values())
        return self.design or ("lhs" if sampled else "grid")

    @property
    def placeholders(self) -> list[str]:
        return [name for policy in self.policies if isinstance(policy, str) for name in _PLACEHOLDER.findall(policy)]

    @property
    def scenario_keys(self) -> list[str]:
        return [key for key in self.vary if "." in key or key not in self.placeholders]

    @property
    def varies_objects(self) -> bool:
        """Whether a list of values holds Python objects, such as functions, which a file could not."""
        levels = (level for factor in self.vary.values() for level in factor.levels or ())
        return any(not isinstance(level, str | Real | list | dict) for level in levels)

    def policies_at(self, point: Mapping[str, Any]) -> list[str | Policy]:
        return [
            _PLACEHOLDER.sub(lambda found: str(point[found[1]]), policy) if isinstance(policy, str) else policy
            for policy in self.policies
        ]

    def to_dict(self) -> dict[str, Any]:
        """Everything but the scenario."""
        return {name: getattr(self, name) for name in Study.model_fields if name not in ("scenario", "set")} | {
            "vary": {key: factor.written for key, factor in self.vary.items()},
            "design": self.kind,
            "policies": [policy if isinstance(policy, str) else policy.label for policy in self.policies],
        }


StudyLike: TypeAlias = Mapping[str, Any] | str | os.PathLike[str]


def load_study(
    source: StudyLike, columns_of: Callable[[Any], dict[str, Any]] | None = None, samples: Any = None
) -> Study:
    """From a dict, a TOML file, or the results.json of an earlier sweep. `columns_of` reads its `samples`, or these."""

    def study(document: Mapping[str, Any]) -> Study:
        rest, given = {key: value for key, value in document.items() if key != "samples"}, document.get("samples")
        if (given := given if samples is None else samples) is None or columns_of is None:
            return Study(**document)
        if not isinstance(given, str | os.PathLike | pd.DataFrame):
            raise InputError("samples must be the name of a table's file, or a DataFrame")
        columns = columns_of(given)
        if left := [key for key in _factors(rest["vary"]) if key not in columns] if rest.get("vary") else []:
            rest["note"] = (
                f"{rest.get('note', '')} The samples take the place of [vary], so {left[0]} did not vary.".strip()
            )
        rest.update(vary=columns, design="rows", points=None, indices=None)
        return Study(**rest)

    if isinstance(source, Mapping):
        return study(source)
    path = Path(source)
    document = read_document(path)
    try:
        if isinstance(document.get("study"), dict):
            require_format(document.get("format"))
            has_scenario = isinstance(document.get("scenario"), dict)
            document = document["study"] | {"scenario": scenario_of_results(document, path) if has_scenario else None}
        elif "vary" not in document and "objectives" in document:
            raise InputError("this is a scenario, not a study; `wearout init --example study` writes one")
        for key in ("scenario", "samples"):
            if isinstance(document.get(key), str):
                document[key] = path.parent / document[key]
        return study(document)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
