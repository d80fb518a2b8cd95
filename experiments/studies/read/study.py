"""How is a record understood, and what is still open?"""

from typing import Any

from experiments.inputs.settings import ReadingOptions
from experiments.records.reader import HistoryLike, examine
from experiments.studies.read.result import ReadResult


def read(history: HistoryLike, **options: Any) -> ReadResult:
    """Shows how a record is understood. It takes the options of `read_history`, and never stops at a question."""
    return ReadResult(examine(history, ReadingOptions(**options)))
