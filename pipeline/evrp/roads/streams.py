"""Reading OpenStreetMap's XML and Overpass's JSON, an element at a time."""

import bz2
import gzip
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any
from xml.etree import ElementTree

import ijson

from evrp.roads.data import Element

_KINDS = ("node", "way", "relation")


class RemarkError(ValueError):
    """Overpass said that it did not finish."""


def opened(path: Path) -> IO[bytes]:
    """Open a file that may be compressed."""
    with path.open("rb") as file:
        start = file.read(3)
    unpack: Any = gzip.open if start.startswith(b"\x1f\x8b") else bz2.open if start == b"BZh" else open
    stream: IO[bytes] = unpack(path, "rb")
    return stream


def xml_elements(file: IO[bytes]) -> Iterator[Element]:
    """Read a map as the API, Overpass or an editor saves it."""
    events = ElementTree.iterparse(file, ("start", "end"))
    _, root = next(events)
    if root.tag != "osm":
        raise ValueError(f"it is a document of the kind <{root.tag}>, not <osm>")
    for event, item in events:
        if event == "end" and item.tag in ("remark", "error"):
            raise RemarkError((item.text or "").strip())
        if event == "end" and item.tag in _KINDS:
            yield _element(item)
            root.clear()


def _element(item: ElementTree.Element) -> Element:
    element: Element = {
        "type": item.tag,
        **item.attrib,
        "tags": {tag.get("k"): tag.get("v", "") for tag in item.findall("tag")},
    }
    element["deleted"] = item.get("action") == "delete" or item.get("visible") == "false"
    if item.tag == "way":
        nodes = [node.attrib for node in item.findall("nd")]
        element["nodes"] = [node["ref"] for node in nodes if "ref" in node]
        element["geometry"] = (
            [node if "lat" in node else None for node in nodes] if any("lat" in node for node in nodes) else None
        )
    elif item.tag == "relation":
        element["members"] = [member.attrib for member in item.findall("member")]
    return element


def json_elements(file: IO[bytes]) -> Iterator[Element]:
    """Read an Overpass reply. A remark follows the elements, and so is found in a second pass."""
    start = 3 * (file.read(3) == b"\xef\xbb\xbf")
    try:
        for key in ("remark", "elements.item"):
            file.seek(start)
            for found in ijson.items(file, key, use_float=True):
                if key == "remark":
                    raise RemarkError(str(found))
                yield found
    except ijson.JSONError:
        raise EOFError("its JSON is cut short or broken") from None
