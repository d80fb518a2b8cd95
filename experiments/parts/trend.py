"""What the test of trend found, in words."""

from analytic.fitting.recurrence import Trend
from experiments.report.formatting import number


def trend_text(trend: Trend) -> str:
    """A clause, for a trend that was tested."""
    chance = "p < 0.001" if (trend.p_value or 0) < 0.001 else f"p = {trend.p_value:.3f}"
    if not trend.rejected:
        return f"successive lives show no trend ({chance})"
    ratio = trend.ratio or 1.0
    return (
        f"the failures are not renewals: successive lives {'shorten' if ratio > 1 else 'lengthen'}, and later ones "
        f"fail at {number(ratio, 2)} times the rate of earlier ones ({chance})"
    )
