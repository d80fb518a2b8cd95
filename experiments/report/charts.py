"""Figures by name, so that a document can list them without loading Matplotlib."""

from collections.abc import Callable
from typing import Any


def figure(name: str, *arguments: Any) -> Callable[..., Any]:
    def draw(ax: Any) -> Any:
        from experiments import figures

        return getattr(figures, name)(*arguments, ax=ax)

    return draw
