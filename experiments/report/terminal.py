"""A document in the terminal. Everything goes through rich.text.Text, so a user's words are never markup."""

import io
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from rich import box
from rich.console import Console, RenderableType
from rich.table import Table as Grid
from rich.text import Text

from experiments.report.blocks import VERDICT_TONES, Asked, Block, Document, Facts, Listing, Paragraph, Table
from experiments.report.formatting import one_line

_STYLES = {"good": "green", "open": "yellow", "bad": "bold red"}
_WIDEST = 110


def _text(words: str, style: str = "") -> Text:
    return Text(one_line(words), style=_STYLES.get(VERDICT_TONES.get(words, ""), style))


def _pairs(items: Iterable[tuple[Text, Text]]) -> Grid:
    grid = Grid.grid(padding=(0, 2))
    grid.add_column(max_width=28, overflow="fold")
    grid.add_column(overflow="fold")
    for pair in items:
        grid.add_row(*pair)
    return grid


def _block(block: Block, width: int) -> Iterator[RenderableType]:
    if isinstance(block, Paragraph):
        yield _text(block.text)
    elif isinstance(block, Facts):
        yield _pairs((_text(label, "dim"), _text(value)) for label, value in block.items)
    elif isinstance(block, Listing):
        yield from [_text(block.caption, "italic")] if block.caption else []
        yield from (Text(one_line(line), no_wrap=True) for line in block.text.splitlines())
    elif isinstance(block, Table):
        if block.caption:
            yield _text(block.caption, "italic")
        grid = Grid(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0), header_style="dim")
        # Words are wrapped before numbers, where that leaves them room.
        numbers = [place for place in range(len(block.header)) if place not in block.words]
        widths = {place: max(len(row[place]) for row in block.rows) for place in numbers}
        has_room = sum(widths.values()) + 2 * len(widths) + 13 * len(block.words) < width
        cells = zip(block.header, *block.rows, strict=True)
        longest = [max((len(word) for cell in own for word in cell.split()), default=0) for own in cells]
        has_room = (
            has_room and sum(widths.get(place, own) for place, own in enumerate(longest)) + 2 * len(longest) <= width
        )
        for column, name in enumerate(block.header):
            side: Any = "left" if column in block.words else "right"
            fixed = widths.get(column, 0) > len(name) and has_room
            least = longest[column] if sum(longest) + 2 * len(longest) <= width else None
            grid.add_column(_text(name), justify=side, overflow="fold", no_wrap=fixed, min_width=least)
        for row in block.rows:
            grid.add_row(*map(_text, row))
        yield grid


def question_parts(questions: Sequence[Asked], first: int = 1) -> Iterator[RenderableType]:
    for number, question in enumerate(questions, first):
        yield Text.assemble((f"Question {number}", "bold yellow"), f"  {one_line(question.text)}")
        for place, option in enumerate(question.options, 1):
            taken = " (taken for now)" if place == 1 and question.first_taken else ""
            meaning = _text(f"{option.meaning}{taken}: {option.outcome}")
            yield _pairs([(Text(f"  {place}."), meaning)])
            yield Text(one_line(f"      {option.words}"), "cyan", no_wrap=True)
        yield Text()


def _parts(document: Document, width: int) -> Iterator[RenderableType]:
    yield from question_parts(document.questions)
    if document.alarm:
        yield from (_text(document.alarm, "bold red"), Text())
    yield from (_text(document.title, "dim"), _text(document.headline, "bold"))
    if document.lead:
        yield _text(document.lead)
    if document.key_figures:
        yield Text()
        yield _pairs(
            (_text(figure.label, "dim"), Text.assemble(_text(figure.value, "bold"), one_line(f"  {figure.detail}")))
            for figure in document.key_figures
        )
    for block in document.page or ():
        yield Text()
        yield from _block(block, width)
    for section in document.sections:
        blocks = [block for block in section.blocks if section.in_terminal and block.in_terminal]
        if blocks:
            yield from (Text(), _text(section.title, "bold"))
        for place, block in enumerate(blocks):
            if place and isinstance(block, Table):
                yield Text()
            yield from _block(block, width)
    if document.notes:
        yield from (Text(), _pairs((Text("Note", "yellow"), _text(note)) for note in document.notes))


def show(document: Document, console: Console) -> None:
    show_parts(_parts(document, min(console.width, _WIDEST)), console)


def show_parts(parts: Iterable[RenderableType], console: Console) -> None:
    options = console.options.update_width(min(console.width, _WIDEST))
    for part in parts:
        if isinstance(part, Text) and part.no_wrap:
            console.print(part, soft_wrap=True)
            continue
        for line in console.render_lines(part, options, pad=False):
            text = Text.assemble(*((segment.text, segment.style or "") for segment in line))
            text.rstrip()
            console.print(text, soft_wrap=True)


def as_text(document: Document) -> str:
    buffer = io.StringIO()
    show(document, Console(file=buffer, width=100, color_system=None, force_jupyter=False))
    return buffer.getvalue().rstrip()
