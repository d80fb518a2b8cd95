"""The commands' messages in the page's terms: where one names an option, the page names its field."""

import re
from dataclasses import replace

from experiments.app.fields import Field
from experiments.app.prices_form import LABELS, PRICES
from experiments.app.reading_form import SETTINGS
from experiments.report.blocks import Block, Document, Facts, Paragraph, Section, Table

_FIELDS = {f"--{entry.path[-1].replace('_', '-')}".replace("covariates", "covariate"): entry for entry in SETTINGS}
_OTHERS = {
    "--where": "“Keep rows”",
    "--by": "“Compare by”",
    "--part": "“Parts in the text”",
    "--join": "“Add a file”",
    "--history": "“Add a file”",
    "--failure-list": "“Add a file”, as a list of failures",
    "--price": f"“{PRICES['replacement']}”",
    "--failure-price": f"“{PRICES['failure']}”",
    "--since": "The earlier results",
}
_KEYS = {
    r" Choose one of the sheets .* with --sheet\.": "",
    r"--set fleet\.daily_usage=X|\[fleet\] its daily_usage": f"“{LABELS['daily_usage']}”",
    r"\[service\]( interval)?": f"“{LABELS['interval']}”",
    r"today's rule as \[current\]|\[current\]": f"“{LABELS['current']}”",
    r"\[retreading\]": "“Most retreads of a casing”",
    r"Inputs under \[doubt\]": "Prices with a range",
    r"the inputs under \[doubt\]": "the ranges of the prices",
    r"groups\.(.+?)\.objectives\.(\w+)\.(\w+)": r"the \2 of \1's \3",
    r"\bobjectives\.(\w+)\.(\w+)": r"the \1 of a \2",
    r"--repair needs the price of a repair; .*": "give the price of a repair",
    r"add --limit with the reading at which a part is worn out": "give --limit",
    r"\(--by \S.*? takes each in turn\.\)": "(“Compare by” can take each in turn.)",
    r"give --where [\"']?([^~]*)~WORD[\"']?": r"use “Keep rows” with a word that \1 contains",
    r'set unit = "(\w+)" in the scenario': rf"set “{LABELS['unit']}” to \1",
    r"\[doubt\]": "the ranges of the prices",
    r" \(`\w+`\)| \(\w+= in Python\)": "",
    r"--column ROLE=NAME": "the roles above the columns",
    r"--column [\"']?(\w+)=none[\"']?": r"“not used” above the column that is now the \1",
    r"--column (?:[\"'](\w+)=[^\"']*[\"']|(\w+)=\w+)(?= --column)": r"the role “\1\2” and",
    r"--column (?:[\"'](\w+)=[^\"']*[\"']|(\w+)=\w+)": r"the role “\1\2”",
    r"--column\b": "the roles above the columns",
}
_NO_FIELD = (
    r"`(wearout|read) |--(replications|seed|out|policy|period|days|years|engine|at|means|folds|set)\b|\[groups[].]"
)
_FLAG = re.compile(r"(?<![\w-])(--[a-z]+(?:-[a-z]+)*)(?: (\"[^\"]*\"|'[^']*'|[A-Z]+(?:=[A-Z]+)?\b|\w+))?")


def plain(text: str) -> str:
    """A remedy for which the page has no field is left out."""
    for pattern, words in _KEYS.items():
        text = re.sub(pattern, words, text)
    if re.search(_NO_FIELD, text):
        text = " ".join(filter(None, map(_without_commands, re.split(r"(?<=\.) (?=[A-Z`-])", text)))) or _bare(text)
    return re.sub(r"`(\w+)`", r"\1", _FLAG.sub(_named, text))


def _without_commands(sentence: str) -> str:
    clauses = re.split(r"(?=; |, (?:which|or) | but )", sentence)
    kept = "".join(clause for clause in clauses if not re.search(_NO_FIELD, clause))
    if re.search(_NO_FIELD, clauses[0]):
        return ""
    return f"{kept.rstrip('.,')}." if sentence.endswith(".") else kept


def _bare(text: str) -> str:
    return re.sub(r"--([a-z-]+)", r"\1", text)


def _named(found: re.Match[str]) -> str:
    flag, word = found[1], found[2] or ""
    is_a_value = word.isupper() or word.isdecimal() or word[:1] in "\"'"
    if entry := _FIELDS.get(flag):
        if word in entry.choices:
            return f"“{entry.label}: {entry.choices[word]}”"
        name = f"“{entry.label}”"
    elif not (name := _OTHERS.get(flag, "")):
        return found[0]
    if word.isupper() or not word:
        return name
    return f"{name} ({word.strip(chr(34) + chr(39))})" if is_a_value else f"{name} {word}"


def fields_named(text: str) -> list[Field]:
    return list({entry.name: entry for flag, _ in _FLAG.findall(text) if (entry := _FIELDS.get(flag))}.values())


def plain_blocks(blocks: list[Block]) -> list[Block]:
    """The cells of a table are the users' own words, and stay as they are."""
    found: list[Block] = []
    for block in blocks:
        if isinstance(block, Paragraph):
            block = replace(block, text=plain(block.text))
        elif isinstance(block, Facts):
            block = replace(block, items=[(label, plain(text)) for label, text in block.items])
        elif isinstance(block, Table):
            is_kept = [not re.search(_NO_FIELD, name) for name in block.header]
            rows = [[cell if kept else "" for cell, kept in zip(row, is_kept, strict=True)] for row in block.rows]
            block = replace(block, rows=rows, caption=plain(block.caption))
        found.append(block)
    return found


def plain_document(document: Document) -> Document:
    return replace(
        document,
        headline=plain(document.headline),
        lead=plain(document.lead),
        alarm=plain(document.alarm),
        key_figures=[replace(figure, detail=plain(figure.detail)) for figure in document.key_figures],
        sections=[Section(section.title, plain_blocks(list(section.blocks))) for section in document.sections],
        notes=list(dict.fromkeys(map(plain, document.notes))),
        questions=[replace(question, text=plain(question.text)) for question in document.questions],
        page=document.page and plain_blocks(list(document.page)),
    )
