"""The study behind `wearout paper`. Importing its sections gives its result a document and notes."""

import experiments.studies.paper.sections  # noqa: F401
from experiments.studies.paper.study import paper

__all__ = ["paper"]
