"""The study behind `wearout assumptions`. Importing its sections gives its result a document and notes."""

import experiments.studies.assumptions.sections  # noqa: F401
from experiments.studies.assumptions.study import assumptions

__all__ = ["assumptions"]
