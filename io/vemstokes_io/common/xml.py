"""Parse XML as editors save it, and write text into it safely."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from vemstokes._files import atomic_path
from vemstokes.errors import MeshError
from vemstokes.io.encodings import decode

_DECLARATION = re.compile(r"<\?xml[^>]*\?>")
_ENCODING = re.compile(rb"<\?xml[^>]*encoding=[\"']([\w.-]+)")


def parse_xml(data: bytes, root_tag: str) -> Element:
    """Return the root of a document, which must be called `root_tag`."""
    text = _DECLARATION.sub("", _decode(data), count=1)
    try:
        root = ElementTree.fromstring(text)
    except ElementTree.ParseError as error:
        raise MeshError(f"The file is truncated, or is not valid XML: {error}.") from error
    if root.tag != root_tag:
        raise MeshError(f"The XML starts with <{root.tag[:40]}>, where <{root_tag}> belongs.")
    return root


def count_in(element: Element, attribute: str, default: int | None = None) -> int:
    """Return an attribute that is a count."""
    text = element.get(attribute, "").strip()
    if not text and default is not None:
        return default
    if not (text.isascii() and text.isdecimal() and len(text) < 19):
        raise MeshError(f"<{element.tag}> has {attribute}={text[:40]!r}, which is not a count.")
    return int(text)


def child_of(element: Element, tag: str) -> Element:
    """Return the first child called `tag`, which must exist."""
    child = element.find(tag)
    if child is None:
        raise MeshError(f"<{element.tag}> has no <{tag}>.")
    return child


def node(tag: str, *children: Element, **attributes: Any) -> Element:
    """Return a new element."""
    element = Element(tag, {name: str(value) for name, value in attributes.items()})
    element.extend(children)
    return element


def to_bytes(element: Element, level: int) -> bytes:
    """Return `element` as indented lines, to be placed `level` deep."""
    element.tail = None
    ElementTree.indent(element, level=level)
    return b"  " * level + ElementTree.tostring(element, encoding="unicode").encode() + b"\n"


def write_xml(path: Path, parts: Iterable[bytes]) -> None:
    """Write a document, so that it appears whole or not at all."""
    with atomic_path(path) as scratch, scratch.open("wb", buffering=2**18) as file:
        file.write(b'<?xml version="1.0" encoding="UTF-8"?>\n')
        file.writelines(parts)


def _decode(data: bytes) -> str:
    """Heed a declared code page. A declared UTF is often stale, so the bytes decide then."""
    declared = _ENCODING.match(data[:200].lstrip())
    if declared and not declared[1].lower().startswith(b"utf"):
        try:
            return data.decode(declared[1].decode())
        except (LookupError, UnicodeError):
            pass
    return decode(data)
