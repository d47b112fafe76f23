"""Parses XML within the limits, and without ever expanding an entity."""

import re
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from gpu_tc._base.errors import InputError
from gpu_tc._base.limits import MAX_XML_BYTES, MAX_XML_DEPTH, MAX_XML_ELEMENTS
from gpu_tc._files.source import Text

# A table may begin with a bracket too, as in "<name>,<x>,<y>".
_START = re.compile(r"\s*<(?:\?xml|!--|!DOCTYPE|(?:\w+:)?(?:gpx|kml|osm|svg|html)\b)", re.I)


def is_xml(head: str) -> bool:
    return _START.match(head) is not None


def parse(text: Text) -> Element:
    """Returns the root element. Tags lose their prefixes, which programs often get wrong."""
    if text.size > MAX_XML_BYTES:
        raise InputError(f"the XML is larger than the limit of {MAX_XML_BYTES >> 20} MiB")
    builder, parser = TreeBuilder(), expat.ParserCreate()
    depth = count = 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth, count
        depth, count = depth + 1, count + 1
        if depth > MAX_XML_DEPTH:
            raise InputError(f"the XML is nested deeper than the limit of {MAX_XML_DEPTH} levels")
        if count > MAX_XML_ELEMENTS:
            raise InputError(f"the XML has more elements than the limit of {MAX_XML_ELEMENTS:,}")
        builder.start(tag.rpartition(":")[2], attributes)

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(tag.rpartition(":")[2])

    def check_type(name: str, system: str | None, public: str | None, has_subset: bool) -> None:
        if has_subset:
            raise InputError(
                "the XML has a DOCTYPE that may declare entities, which could fill the memory or"
                " read other files; remove it"
            )

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.buffer_text = builder.data, True
    parser.StartDoctypeDeclHandler = check_type
    try:
        parser.Parse(text.whole().strip(), True)
    except expat.ExpatError as error:
        raise InputError(f"this is not valid XML: {error}") from None
    return builder.close()
