"""What became of an assumption about the record."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from analytic.numerics import Array


@dataclass(frozen=True, eq=False)
class Sketch:
    """The numbers of a picture: named sets of `points`, and of `lines`."""

    x_label: str
    y_label: str
    points: Mapping[str, tuple[Array, Array]] = field(default_factory=dict)
    lines: Mapping[str, tuple[Array, Array]] = field(default_factory=dict)
    is_by_year: bool = False


@dataclass(frozen=True, eq=False)
class Checked:
    """`text` says what was seen, and what was done about it. `severity` is what that leaves of the trust, if less."""

    key: str
    assumption: str
    outcome: Literal["passed", "failed", "untestable"]
    text: str
    severity: Literal["weak", "fair"] | None = None
    sketch: Sketch | None = field(default=None, repr=False)

    def row(self) -> dict[str, str]:
        return {name: getattr(self, name) for name in ("key", "assumption", "outcome", "text")}
