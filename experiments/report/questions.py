"""A record's open questions, in words."""

import shlex
from collections.abc import Sequence

from experiments.formatting import age_text, counted
from experiments.records.questions import Answer, Question
from experiments.report.blocks import Asked, Option


def _outcome(answer: Answer) -> str:
    life = answer.typical_life and f", typical life {age_text(answer.typical_life, answer.unit or '', 3)}"
    return f"{counted(answer.failures, 'failure')}, {answer.unfailed:,} unfailed{life or ''}"


def asked(questions: Sequence[Question]) -> list[Asked]:
    return [
        Asked(
            question.text,
            [Option(answer.meaning, _outcome(answer), shlex.join(answer.args)) for answer in question.readings],
            not question.required,
        )
        for question in questions
    ]
