"""What every command does around its study: progress, output, errors and the exit status."""

import codecs
import io
import os
import sys
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn, TextIO

import typer

from experiments.cli.options import Output
from experiments.cli.prompt import Interview, is_attended, show_questions
from experiments.cli.waiting import listener
from experiments.running import progress
from experiments.running.memory import remembering

if TYPE_CHECKING:
    from experiments.report.result import Result

BAD_INPUT, FAILED, INTERRUPTED = 2, 1, 130


def _plain_sign(error: UnicodeError) -> tuple[str, int]:
    """For a legacy code page, in which a minus sign must not turn into a question mark."""
    if not isinstance(error, UnicodeEncodeError):
        raise error
    signs = {"−": "-", "–": "-", "±": "+/-", "×": "x", "…": "...", "∞": "inf", "Δ": "d"}
    sign = error.object[error.start]  # a letter keeps its number, so that names stay apart
    return signs.get(sign, f"\\u{ord(sign):04x}" if sign.isalpha() else "?"), error.start + 1


codecs.register_error("wearout-plain", _plain_sign)


def use_plain_signs() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="wearout-plain")


def say(message: str) -> None:
    from experiments.report.formatting import one_line

    _printed(f"{one_line(message)}\n", sys.stderr)


def _stop(message: str, status: int) -> NoReturn:
    say(message)
    raise typer.Exit(status)


@contextmanager
def working(output: Output | None = None, resumes: bool = False) -> Iterator[None]:
    """Checks the output folder before the work, and turns what goes wrong into a message."""
    use_plain_signs()
    from analytic.errors import InputError
    from experiments.records.questions import OpenQuestions, asking
    from experiments.running.pools import WorkError
    from experiments.storage.folder import require_result_folder

    again = " Finished batches are kept, and the same command resumes." if resumes else ""
    try:
        for name in set(output.figures or ()) - {"png", "svg", "pdf"} if output else ():
            raise InputError(f"--figures takes png, svg or pdf, not {name!r}")
        if output and output.out:
            require_result_folder(output.out)
        interview = Interview() if output and not (output.json or output.no_input) and is_attended() else None
        with progress.listening(listener(say, sys.stderr.isatty())), asking(interview):
            yield
    except OpenQuestions as error:
        say(f"error: {error.source} cannot be used until this is settled. Add the options of the right reading.")
        show_questions(error.questions)
        raise typer.Exit(BAD_INPUT) from None
    except InputError as error:
        _stop(f"error: {error}", BAD_INPUT)
    except BrokenPipeError:
        raise
    except (OSError, WorkError, MemoryError) as error:
        _stop(f"error: {str(error) or 'out of memory'}.{again}", FAILED)
    except KeyboardInterrupt:
        _stop(f"Interrupted.{again}", INTERRUPTED)


def deliver(
    result: "Result", output: Output, saved: bool = False, more: Mapping[Path, Callable[[], Any]] | None = None
) -> None:
    """Prints first, so that the answer is not lost if it cannot be saved, and saves even if it cannot be printed.

    `more` holds further tables, by the files that they go to.
    """
    from experiments.storage.files import write_new
    from experiments.storage.formats import csv_bytes

    documents: dict[Hashable, Any] = {}  # the screen and the report show the same ones
    with remembering(documents):
        failure = _printed(_rendered(result, output.json), sys.stdout)
    if output.json and result.questions:
        with suppress(OSError):
            show_questions(result.questions)
    for note in result.notes if output.json else ():
        say(f"note: {note}")
    if output.out:
        if not saved or output.figures:
            with remembering(documents):
                result.save(output.out, output.figures or "png")
        say(f"Report: {output.out / 'report.html'}, beside results.xlsx, results.json, the tables and the figures.")
    for path, table in (more or {}).items():
        write_new(path, csv_bytes(table()))
        say(f"Wrote {path}.")
    if failure and not isinstance(failure, BrokenPipeError):  # a closed pipe only means that its reader has seen enough
        raise OSError(failure.errno, failure.strerror, "standard output")


def _printed(text: str, stream: TextIO) -> OSError | None:
    """A stream that fails is pointed at nothing, so that what is left in its buffer cannot fail again at exit."""
    try:
        print(text, end="", file=stream, flush=True)
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        return error
    return None


def stop_printing(error: OSError) -> NoReturn:
    _printed("\n", sys.stdout)
    say(f"error: {error}")
    sys.exit(FAILED)


def _rendered(result: "Result", as_json: bool) -> str:
    if as_json:
        from experiments.storage.formats import json_text

        return json_text(result.to_dict())
    from rich.console import Console

    from experiments.report.result import document_of
    from experiments.report.terminal import show

    screen, text = Console(width=None if sys.stdout.isatty() else 100), _Text()
    colours: Any = None if screen.legacy_windows else screen.color_system  # that console would print the codes
    settings = {"width": screen.width, "force_terminal": screen.is_terminal, "legacy_windows": screen.legacy_windows}
    show(document_of(result), Console(file=text, color_system=colours, **settings))  # type: ignore[arg-type]
    return text.getvalue()


class _Text(io.StringIO):
    """Takes what is meant for standard output. Rich draws tables in plain signs if its encoding calls for that."""

    @property
    def encoding(self) -> str:  # type: ignore[override]
        return sys.stdout.encoding
