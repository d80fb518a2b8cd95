"""The study behind `wearout solve`. Importing its sections gives its result a document and notes."""

import experiments.studies.solve.sections  # noqa: F401
from experiments.studies.solve.study import choose, solve

__all__ = ["choose", "solve"]
