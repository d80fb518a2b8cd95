"""What a command says while it works: how far it is, and how long it expects to take."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from time import monotonic

from experiments.running import progress

_LONG_SECONDS, _WORTH_A_WORD = 8, 20
_SIMULATING = ("Simulating", "Tuning", "Breaking assumptions")


def _about(seconds: float) -> str:
    size, unit = next(
        pair
        for pair in ((86_400, "days"), (3600, "hours"), (60, "minutes"), (1, "seconds"))
        if seconds >= 1.5 * pair[0] or pair[0] == 1
    )
    return f"about {max(float(f'{seconds / size:.2g}'), 2):,.0f} {unit}"


def listener(say: Callable[[str], None], is_a_terminal: bool) -> progress.Listener:
    """It also mentions the compiled engine once, if that is missing and simulating has taken long."""
    spent = 0.0

    @contextmanager
    def task(description: str, total: float | None, seconds: float | None) -> Iterator[progress.Advance]:
        last = monotonic()

        def advance(amount: float = 1) -> None:
            from sim.planning import INSTALL, can_compile

            nonlocal spent, last
            shown(amount)
            before, spent, last = spent, spent + monotonic() - last, monotonic()
            if before <= _LONG_SECONDS < spent and not can_compile():
                say(f"Long simulations are several times as quick on the compiled engine; {INSTALL}.")

        if seconds and seconds > _WORTH_A_WORD:
            say(f"{description} is expected to take {_about(seconds)}. Ctrl-C stops it.")
        with _bar(description, total) if is_a_terminal else _lines(say, description, total) as shown:
            yield advance if description in _SIMULATING else shown

    return task


@contextmanager
def _bar(description: str, total: float | None) -> Iterator[progress.Advance]:
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar, progress.listening(None):
        yield partial(bar.advance, bar.add_task(description, total=total))


@contextmanager
def _lines(say: Callable[[str], None], description: str, total: float | None) -> Iterator[progress.Advance]:
    """For a log file: a line now and then, and none for quick work."""
    done, began = 0.0, monotonic()
    last = began

    def advance(amount: float = 1) -> None:
        nonlocal done, last
        done, now = done + amount, monotonic()
        if total and 0 < done < total and now - last > max(10, (now - began) / 10):
            last = now
            say(f"{description}: {done / total:.0%}, {_about((now - began) * (total / done - 1))} left")

    yield advance
