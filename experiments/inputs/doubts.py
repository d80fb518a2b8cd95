"""The table [doubt]: what is not known for sure of a scenario's numbers."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from statistics import NormalDist
from typing import Any

import numpy as np
import scipy

from analytic.errors import InputError
from analytic.lifetimes import Lifetime, Lognormal, as_lifetime
from analytic.numerics import Array
from experiments.inputs.documents import at, dotted
from experiments.inputs.objects import lifetime_from

_CHARGES = "replacement|failure|use|use_slope|visit|downtime|inspection|retread|repair"
_LINEAR = re.compile(rf"(groups\..+\.)?objectives\..+\.({_CHARGES})|decision\.carbon_price")
_SHARE = re.compile(r"(groups\..+\.)?retreading\.accepted(_after_failure)?|objectives\..+\.discount_rate")
_FACTOR = re.compile(r"(groups\..+\.)?retreading\.(life|use)_factor")
_WIDTH = 2 * NormalDist().inv_cdf(0.975)


@dataclass(frozen=True)
class Doubt:
    """Of one input: a `spread`, or else a normal with this `centre` and `deviation`. No value lies past `most`."""

    spread: Lifetime | None
    centre: float = 0.0
    deviation: float = 0.0
    least: float = 0.0
    most: float = math.inf
    is_linear: bool = True
    """Whether every rate is a straight line in it."""

    def at(self, shares: Array) -> Array:
        values = (
            self.spread.quantile(shares) if self.spread else self.centre + self.deviation * scipy.special.ndtri(shares)
        )
        return np.asarray(np.clip(values, self.least, self.most))

    @property
    def mean(self) -> float:
        if self.spread and self.most == math.inf:
            return float(self.spread.mean)
        return float(f"{self.at((np.arange(4000) + 0.5) / 4000).mean():.10g}")


def flattened(table: Any) -> dict[str, Any]:
    """With dotted keys. A parameter of the lifetime goes by its name alone."""
    found = dotted(table, lambda inner: "distribution" in inner)
    return {
        re.sub(r'^lifetime\.|(?<=^groups\.)"(.*?)"(?=\.)', r"\1", key): list(written)
        if isinstance(written, tuple)
        else written
        for key, written in found.items()
    }


def doubts_in(table: Mapping[str, Any]) -> dict[str, Doubt]:
    """Those of the inputs other than the lifetime. All are checked."""
    found = {}
    for key, written in table.items():
        is_pair = isinstance(written, list) and len(written) == 2
        is_pair = is_pair and all(
            isinstance(limit, Real) and not isinstance(limit, bool) and math.isfinite(limit) for limit in written
        )
        if (isinstance(written, list | str | Real) or "." not in key) and not (is_pair and written[0] < written[1]):
            raise InputError(f"doubt.{key} must be its 95% limits, as [low, high], not {written}")
        if "." in key:
            try:
                found[key] = _doubt(key, written)
            except InputError as error:
                raise InputError(at(f"doubt.{key}", error)) from None
    return found


def _doubt(key: str, written: Any) -> Doubt:
    if not any(pattern.fullmatch(key) for pattern in (_LINEAR, _SHARE, _FACTOR)):
        raise InputError(
            "doubt is taken for a parameter of the lifetime, a charge such as objectives.cost.failure, "
            "decision.carbon_price, and the shares and factors of [retreading]"
        )
    least, most = -math.inf if key.endswith("use_slope") else 0.0, 0.999999 if _SHARE.fullmatch(key) else math.inf
    rest: dict[str, Any] = {"least": least, "most": most, "is_linear": bool(_LINEAR.fullmatch(key))}
    if not isinstance(written, list):
        spread = lifetime_from(written) if isinstance(written, Mapping) else as_lifetime(written)
        if not math.isfinite(spread.mean):
            raise InputError("this distribution has no finite mean, which the choice goes by")
        return Doubt(spread, **rest)
    low, high = written
    if low < least or high > most + 1e-6:
        raise InputError(f"these limits must be {'between 0 and 1' if most < 1 else '0 or more'}, not {written}")
    if low > 0:
        return Doubt(Lognormal(math.log(low * high) / 2, math.log(high / low) / _WIDTH), **rest)
    return Doubt(None, (low + high) / 2, (high - low) / _WIDTH, **rest)
