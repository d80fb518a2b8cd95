"""What a record leaves open: each fair reading, what it leads to, and the options that choose it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, TypeAlias

from analytic.errors import InputError
from experiments.inputs.settings import ReadingOptions
from experiments.report.formatting import typed

_FLAGS = {"columns": "--column", "covariates": "--covariate", "parts": "--part"}


@dataclass(frozen=True)
class Answer:
    """`args` are the words to add to a command, and `options` the same as keys of [history].

    typical_life: the median of a Weibull fit, in `unit`; None if there is no fit.
    """

    meaning: str
    args: list[str]
    options: dict[str, Any]
    failures: int
    unfailed: int
    typical_life: float | None
    unit: str | None


@dataclass(frozen=True)
class Question:
    """The first reading is the one taken. If an answer is `required`, none is likely enough to go on with."""

    text: str
    readings: list[Answer]
    required: bool = False


class OpenQuestions(InputError):
    """The record cannot be used until these questions are answered."""

    def __init__(self, source: str, questions: Sequence[Question]) -> None:
        self.source, self.questions = source, questions
        asked = (
            f"{question.text} {'; '.join(f'{answer.meaning}: {typed(*answer.args)}' for answer in question.readings)}."
            for question in questions
        )
        super().__init__(f"{source}: {' '.join(asked)}")

    def __reduce__(self) -> tuple[Any, ...]:
        return OpenQuestions, (self.source, self.questions)


def whole_options(stated: ReadingOptions, answer: Mapping[str, Any]) -> dict[str, Any]:
    """An answer with the rest of each table and list that it adds to, since an option replaces a scenario's whole."""
    merged = stated.with_answer(answer)
    return {key: as_lists(getattr(merged, key)) for key in answer}


def as_lists(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: as_lists(item) for key, item in value.items()}
    return list(value) if isinstance(value, tuple) else value


def as_arguments(options: Mapping[str, Any]) -> list[str]:
    """Reading options as words of a command."""
    words = []
    for key, value in options.items():
        flag = _FLAGS.get(key, f"--{key.replace('_', '-')}")
        for name, values in value.items() if isinstance(value, dict) else [("", value)]:
            for item in values if isinstance(values, list | tuple) else [values]:
                text = f"{item:g}" if isinstance(item, float) else str(item)
                if isinstance(value, dict):
                    text = f"{name}{text}" if key == "where" and text.startswith(("~", "!~")) else f"{name}={text}"
                words += [flag] if item is True else [f"{flag}={text}"] if text.startswith("-") else [flag, text]
    return words


Asker: TypeAlias = Callable[[Sequence[Question]], list[Answer]]
asker: ContextVar[Asker | None] = ContextVar("asker", default=None)


@contextmanager
def asking(ask: Asker | None) -> Iterator[None]:
    """Within this, open questions go to `ask`, which returns the answers that it got. By default nobody is asked."""
    token = asker.set(ask)
    try:
        yield
    finally:
        asker.reset(token)
