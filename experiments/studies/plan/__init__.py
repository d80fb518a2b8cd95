"""The study behind `wearout plan`. Importing its sections gives its result a document and notes."""

import experiments.studies.plan.sections  # noqa: F401
from experiments.studies.plan.study import plan

__all__ = ["plan"]
