"""Putting a record's questions to a person at a terminal."""

import os
import re
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from experiments.records.questions import Answer, Question


def is_attended() -> bool:
    """Whether a person is there: all three streams are a terminal, this is its foreground job, and it is not CI."""
    if os.environ.get("CI") or not all(stream and stream.isatty() for stream in (sys.stdin, sys.stdout, sys.stderr)):
        return False
    try:
        return not hasattr(os, "tcgetpgrp") or os.tcgetpgrp(sys.stdin.fileno()) == os.getpgrp()
    except OSError:
        return False


def show_questions(questions: Sequence["Question"], first: int = 1) -> None:
    from rich.console import Console

    from experiments.report.terminal import question_parts, show_parts
    from experiments.studies.read.wording import asked

    show_parts(
        question_parts(asked(questions), first), Console(stderr=True, width=None if sys.stderr.isatty() else 100)
    )


class Interview:
    """Asks each question once. One that is passed over stays open."""

    def __init__(self) -> None:
        self._asked: set[str] = set()

    def __call__(self, questions: Sequence["Question"]) -> list["Answer"]:
        """Stops at the first answer, since that may settle or change the questions after it."""
        from experiments.report.formatting import one_line, typed

        for question in (question for question in questions if question.text not in self._asked):
            self._asked.add(question.text)
            show_questions([question], len(self._asked))
            if answer := self._choice(question):
                print(one_line(f"To give this answer again, add: {typed(*answer.args)}"), end="\n\n", file=sys.stderr)
                return [answer]
        return []

    def price(self, question: str, option: str) -> float | None:
        """None if it is passed over."""
        from experiments.report.formatting import one_line

        while True:
            print(one_line(f"{question} "), end="", file=sys.stderr, flush=True)
            if not (typed := sys.stdin.readline().strip()):
                return None
            if re.fullmatch(r"\d+([.,]\d{1,2})?", typed):
                print(f"To give this answer again, add: {option} {typed.replace(',', '.')}\n", file=sys.stderr)
                return float(typed.replace(",", "."))
            print("Give a plain number, such as 1250 or 12.50.", file=sys.stderr)

    def _choice(self, question: "Question") -> "Answer | None":
        answers = {str(number): answer for number, answer in enumerate(question.readings, 1)}
        while True:
            print(
                f"Answer with {' or '.join(answers)}, or press Enter to leave it open: ",
                end="",
                file=sys.stderr,
                flush=True,
            )
            typed = sys.stdin.readline().strip()
            if not typed or typed in answers:
                return answers.get(typed)
