"""Which lifetime does the record support?"""

from collections.abc import Mapping, Sequence

from analytic.errors import require_count
from experiments.inputs.settings import FitSettings
from experiments.parts.fitting import fit_history
from experiments.parts.renewal import FitResult
from experiments.records.reader import HistoryLike, read_history
from experiments.studies.fit.groups import GroupFits, fit_groups


def fit(
    history: HistoryLike,
    distribution: str = "best",
    *,
    shape: float | None = None,
    by_mode: bool = False,
    seed: int = 1,
    by: str | None = None,
    covariates: str | Sequence[str] = (),
    at: Mapping[str, float | str] | None = None,
    repair: str | None = None,
) -> FitResult | GroupFits:
    """Fits and ranks lifetimes by maximum likelihood, and tests the best one or the one named.

    by: fits each value of this column apart. covariates: regresses log life on these columns, and gives the lifetime
    at the values `at`. repair: "minimal", "partial" or "kijima2" fits the failures as repaired, not renewed.
    """
    require_count("seed", seed, at_least=0)
    if shape is not None and distribution == "best":
        distribution = "weibull"  # a shape means something else in each family
    record = read_history(history, by=by, covariates=covariates, parts_per_vehicle=1 if repair else None)
    settings = FitSettings(distribution=distribution, shape=shape, by_mode=by_mode, at=dict(at or {}), repair=repair)  # type: ignore[arg-type]
    return (fit_groups if record.has_groups else fit_history)(record, settings, seed)
