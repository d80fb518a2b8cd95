"""The study behind `wearout sweep`. Importing its sections gives its result a document and notes."""

import experiments.studies.sweep.sections  # noqa: F401
from experiments.studies.sweep.study import sweep

__all__ = ["sweep"]
