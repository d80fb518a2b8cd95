"""The study behind `wearout run`. Importing its sections gives its result a document and notes."""

import experiments.studies.run.sections  # noqa: F401
from experiments.studies.run.study import run

__all__ = ["run"]
