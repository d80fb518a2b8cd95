"""The study behind `wearout simulate`. Importing its sections gives its result a document and notes."""

import experiments.studies.simulate.sections  # noqa: F401
from experiments.studies.simulate.study import simulate

__all__ = ["simulate"]
