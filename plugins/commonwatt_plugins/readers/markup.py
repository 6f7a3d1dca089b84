"""XML, parsed within limits."""

from __future__ import annotations

import io
from typing import TYPE_CHECKING

from commonwatt.plugin import Source

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

_MAX_DEPTH = 100
_MAX_ELEMENTS = 10_000_000


def parse_xml(source: Source) -> Element:
    """The document, with every tag stripped of its namespace."""
    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import ParseError, iterparse

    depth = 0
    try:
        for count, (event, element) in enumerate(iterparse(io.StringIO(source.text().lstrip()), ("start", "end"))):
            depth += 1 if event == "start" else -1
            if depth > _MAX_DEPTH or count > 2 * _MAX_ELEMENTS:
                raise source.error(f"the XML is over the limit of {_MAX_DEPTH} levels or {_MAX_ELEMENTS:,} elements")
            element.tag = element.tag.rpartition("}")[2]
    except DefusedXmlException:
        raise source.error("the XML declares entities, which are not allowed. Remove its DOCTYPE") from None
    except ParseError as error:
        raise source.error(f"this is not valid XML ({error}). Download it again", line=error.position[0]) from None
    root: Element = element
    return root


def text(element: Element, path: str) -> str:
    """The text at a path, or nothing."""
    return (element.findtext(path) or "").strip()


def number(source: Source, element: Element, path: str, default: float | None = None) -> float:
    """The number at a path. Without a default it must be there."""
    written = text(element, path)
    if not written and default is not None:
        return default
    try:
        if abs(value := float(written)) < 1e15:
            return value
    except ValueError:
        pass
    raise source.error(f"'{written[:40]}' in {element.tag}/{path} is not a number. Download the file again")
