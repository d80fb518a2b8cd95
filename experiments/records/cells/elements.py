"""XML, an element at a time. Names lose their prefixes, and nothing is expanded or fetched."""

from collections.abc import Iterator
from functools import lru_cache
from typing import IO, Any
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat


def safe_parser() -> expat.XMLParserType:
    """Only a DOCTYPE can declare entities, and no spreadsheet needs one."""

    def refuse(*_: Any) -> None:
        raise ValueError("its XML has a DOCTYPE")

    parser = expat.ParserCreate()
    parser.StartDoctypeDeclHandler, parser.buffer_text = refuse, True
    return parser


@lru_cache(maxsize=1024)
def local(name: str) -> str:
    return name.rpartition(":")[2]


def elements(stream: IO[Any], *names: str) -> Iterator[Element]:
    """Those of these names, as each ends. Each is emptied afterwards, so that a large file is never held whole."""
    builder, parser, ended = TreeBuilder(), safe_parser(), list[Element]()

    def start(tag: str, attributes: dict[str, str]) -> None:
        builder.start(local(tag), {local(key): value for key, value in attributes.items()})

    def end(tag: str) -> None:
        if (element := builder.end(local(tag))).tag in names:
            ended.append(element)

    parser.StartElementHandler, parser.EndElementHandler, parser.CharacterDataHandler = start, end, builder.data
    is_last = False
    while not is_last:
        chunk = stream.read(2**14)
        parser.Parse(chunk, is_last := not chunk)
        for element in ended:
            yield element
            element.clear()
        ended.clear()
