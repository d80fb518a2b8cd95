"""Which lifetime does the record support?"""

from analytic.errors import InputError, require_count
from experiments.inputs.settings import FitSettings
from experiments.records.history import History
from experiments.records.reader import HistoryLike, read_history
from experiments.studies.fit.result import FitResult


def fit_history(history: History, settings: FitSettings, seed: int) -> FitResult:
    if settings.by_mode and settings.shape is not None:
        raise InputError("a fixed shape applies to one distribution, not to a fit by mode; give only one of them")
    if settings.sudden and not settings.by_mode:
        raise InputError("fit.sudden names failure modes, so it needs a fit by mode; add --by-mode")
    result = FitResult(history, settings, seed)
    _ = result.lifetime  # a record that cannot be fitted is refused now, not when the result is read
    return result


def fit(
    history: HistoryLike,
    distribution: str = "best",
    *,
    shape: float | None = None,
    by_mode: bool = False,
    seed: int = 1,
) -> FitResult:
    """Fits and ranks lifetimes by maximum likelihood, and tests the best one or the one named."""
    require_count("seed", seed, at_least=0)
    if shape is not None and distribution == "best":
        distribution = "weibull"  # a shape means something else in each family
    return fit_history(
        read_history(history), FitSettings(distribution=distribution, shape=shape, by_mode=by_mode), seed
    )
