"""Tick labels that can be read as they stand."""

import math
from collections.abc import Sequence

from matplotlib.ticker import Formatter


class PlainTicks(Formatter):
    """Every tick in full and to the same place, never with an offset or a factor in the corner."""

    def format_ticks(self, values: Sequence[float]) -> list[str]:
        step = abs(values[1] - values[0]) if len(values) > 1 else 1.0
        places = max(0, -math.floor(math.log10(step) + 1e-9))
        if places > 7 or max(map(abs, values), default=0) >= 1e10:
            return [self(round(value / step) * step) for value in values]
        return [f"{round(value, places) + 0.0:,.{places}f}".replace("-", "−") for value in values]

    def __call__(self, value: float, pos: int | None = None) -> str:
        return (f"{value:,.0f}" if 1e3 <= abs(value) < 1e10 else f"{value:.4g}").replace("-", "−")
