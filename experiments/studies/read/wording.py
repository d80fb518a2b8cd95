"""A record's reading and its open questions, in words."""

from collections.abc import Sequence

from experiments.records.questions import Answer, Question
from experiments.report.blocks import Asked, Option
from experiments.report.formatting import age_text, counted, typed
from experiments.report.result import notes_for
from experiments.studies.read.result import ReadResult


def _outcome(answer: Answer) -> str:
    life = answer.typical_life and f", typical life {age_text(answer.typical_life, answer.unit or '', 3)}"
    return f"{counted(answer.failures, 'failure')}, {answer.unfailed:,} unfailed{life or ''}"


def asked(questions: Sequence[Question]) -> list[Asked]:
    return [
        Asked(
            question.text,
            [Option(answer.meaning, _outcome(answer), typed(*answer.args)) for answer in question.readings],
            not question.required,
        )
        for question in questions
    ]


@notes_for.register
def notes(result: ReadResult) -> tuple[str, ...]:
    return result.history.reading.notes


def opening(result: ReadResult) -> tuple[str, str]:
    """The headline and the lead."""
    history = result.history
    headline = f"{counted(history.parts, 'part')}, of which {history.lives.failures:,} failed"
    if history.wear:
        headline = (
            f"{counted(history.lives.units, 'part')}, with {counted(len(history.readings.age), 'reading')} of wear"
        )
    lead = "Nothing that could change the lives is in doubt."
    if history.questions:
        lead = "That is by the first reading of each question. To answer one, add its options to any command."
        if any(question.required for question in history.questions):
            lead += " The other commands wait for an answer."
    return headline, lead
