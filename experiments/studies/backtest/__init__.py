"""The study behind `wearout backtest`. Importing its sections gives its result a document and notes."""

import experiments.studies.backtest.sections  # noqa: F401
from experiments.studies.backtest.study import backtest

__all__ = ["backtest"]
