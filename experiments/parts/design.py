"""A record's covariates as columns of numbers, and the values to decide at."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from analytic.errors import InputError, unknown
from analytic.numerics import Array
from experiments.records.history import History, natural
from experiments.records.vocabulary import folded
from experiments.report.formatting import listed, number

_MOST_LEVELS, _MOST_TERMS = 30, 60


@dataclass(frozen=True, eq=False)
class Design:
    """`levels` are those of each category, the commonest first. That one is the reference, and has no column."""

    values: pd.DataFrame
    levels: dict[str, list[str]]

    def columns(self, values: Mapping[str, pd.Series | float | str]) -> dict[str, Array]:
        found: dict[str, Array] = {}
        for name in self.values:
            own = np.asarray(values[name])
            levels = self.levels.get(name)
            found |= {f"{name}={level}": 1.0 * (own == level) for level in levels[1:]} if levels else {name: 1.0 * own}
        return found

    @cached_property
    def names(self) -> list[str]:
        return list(self.columns(self.values))

    def matrix(self, values: Mapping[str, pd.Series | float | str]) -> Array:
        return np.array(list(self.columns(values).values())).T

    def point(self, stated: Mapping[str, float | str], counts: pd.Series) -> dict[str, float | str]:
        """The stated values, with the mean or the commonest for the rest."""
        names = {folded(name): name for name in self.values}
        point: dict[str, float | str] = {
            name: self.levels[name][0] if name in self.levels else float(np.average(self.values[name], weights=counts))
            for name in self.values
        }
        for key, value in stated.items():
            if (name := names.get(folded(key))) is None:
                raise unknown("covariate in --at", key, self.values)
            if name in self.levels:
                levels = {folded(level): level for level in self.levels[name]}
                if folded(value) not in levels:
                    raise unknown(f"value of {name} in --at", folded(value), self.levels[name])
                point[name] = levels[folded(value)]
            elif np.isfinite(figure := pd.to_numeric(value, errors="coerce")):
                point[name] = float(figure)
            else:
                raise InputError(f"--at {key}={value}: {name} is a number in the record, so give a plain number")
        return point

    def outside(self, values: Mapping[str, pd.Series | float | str], among: Array | slice) -> dict[str, Array]:
        """For each measure, where these values lie outside the range of those rows."""
        seen = self.values[among]
        return {
            name: np.asarray((values[name] < seen[name].min()) | (values[name] > seen[name].max()))
            for name in self.values
            if name not in self.levels
        }

    def range_text(self, name: str, among: Array | slice) -> str:
        return f"{number(self.values[name][among].min(), 3)} to {number(self.values[name][among].max(), 3)}"


def design_of(history: History) -> Design:
    values, table = history.covariates, history.table
    if values is None:
        raise InputError(f"{history.reading.source}: no column is a covariate; name one with --covariate")

    def refusal(cause: str) -> InputError:
        return InputError(f"{history.reading.source}: {cause}")

    levels = {}
    # With wear readings, each part that shows wear tells as much as a failure.
    telling = table["count"] * (history.readings.is_telling if history.wear else np.isfinite(table["upper"]))
    for name in values:
        if values[name].nunique() < 2:
            raise refusal(f"covariate {name!r} is the same for every life, so it can explain nothing; leave it out")
        if pd.api.types.is_numeric_dtype(values[name]):
            continue
        if (count := values[name].nunique()) > _MOST_LEVELS:
            is_measure = values[name].str.match(r"-?\d").mean() > 0.5
            remedy = "if it is a measure, give plain numbers in one unit" if is_measure else "merge some"
            raise refusal(f"covariate {name!r} has {count:,} categories, and the limit is {_MOST_LEVELS}; {remedy}")
        failures = telling.groupby(values[name]).sum()
        if spared := list(map(repr, failures.index[failures == 0])):
            raise refusal(
                f"no part {'shows wear' if history.wear else 'failed'} where {name} is {listed(spared)}, "
                "so that effect has no finite estimate; "
                "leave those rows out with --where, or use --by"
            )
        sizes = table["count"].groupby(values[name]).sum().to_dict()
        levels[name] = sorted(sizes, key=lambda level: (-sizes[level], natural(level)))
    design = Design(values, levels)
    if (size := len(design.names)) > _MOST_TERMS or size + 2 > telling.sum():
        most = max(min(_MOST_TERMS, round(telling.sum()) - 2), 0)
        raise refusal(f"these covariates need {size} coefficients, and its failures allow {most}; use fewer")
    matrix = design.matrix(values)
    strengths, directions = np.linalg.eigh(np.atleast_2d(np.corrcoef(matrix, rowvar=False)))
    if strengths[0] < 1e-4:
        tied = [repr(name) for name, part in zip(design.names, directions[:, 0], strict=True) if abs(part) > 0.02]
        raise refusal(
            f"the covariates {listed(tied)} are collinear: one follows from the rest, so their effects cannot be told "
            "apart; leave one out"
        )
    return design
