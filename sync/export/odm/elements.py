"""Builds the XML. Parts are made without a namespace, and take the document's when they are written."""

import re

from lxml import etree

Element = etree._Element
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def add(parent: Element | None, tag: str, text: str | None = None, /, **attributes: object) -> Element:
    """Creates an element, under `parent` if there is one. An attribute that is None is left out."""
    given = {name: _legal(str(value)) for name, value in attributes.items() if value is not None}
    made = etree.Element(tag, given) if parent is None else etree.SubElement(parent, tag, given)
    if text is not None:
        made.text = _legal(text)
    return made


def add_text(parent: Element, tag: str, text: str) -> None:
    add(add(parent, tag), "TranslatedText", text)


def serialised(element: Element) -> bytes:
    return etree.tostring(element, encoding="utf-8", pretty_print=True)


def opening_tag(element: Element) -> bytes:
    """Returns the opening tag of an empty element, whose content will be streamed."""
    return etree.tostring(element, encoding="utf-8").removesuffix(b"/>") + b">\n"


def _legal(text: str) -> str:
    return _NOT_XML.sub("\ufffd", text)
