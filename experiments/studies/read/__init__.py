"""The study behind `wearout read`. Importing its sections gives its result a document and notes."""

import experiments.studies.read.sections  # noqa: F401
from experiments.studies.read.study import read

__all__ = ["read"]
