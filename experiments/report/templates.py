"""Jinja as the report and the local page use it: everything escaped, and the kit's macros in `blocks.html`."""

from collections.abc import Sequence
from importlib import metadata
from itertools import groupby

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined

from experiments.report.blocks import VERDICT_TONES, Block
from experiments.report.formatting import one_line


def _runs(blocks: Sequence[Block]) -> list[tuple[str, list[Block]]]:
    return [(kind, list(run)) for kind, run in groupby(blocks, lambda block: type(block).__name__)]


def environment(*more: PackageLoader) -> Environment:
    loader = ChoiceLoader([*more, PackageLoader("experiments.report", ".")])
    found = Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    found.filters |= {"line": one_line, "runs": _runs}
    found.globals |= {"tones": VERDICT_TONES, "version": metadata.version("wearout")}
    return found
