"""The study behind `wearout fit`. Importing its sections gives its result a document and notes."""

import experiments.studies.fit.sections  # noqa: F401
from experiments.studies.fit.study import fit

__all__ = ["fit"]
