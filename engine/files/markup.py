"""XML, and the ZIP archives that hold it."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from xml.etree import ElementTree
from xml.etree.ElementTree import Element
from xml.parsers import expat


def plain_xml(text: str) -> str:
    """Without its declaration, whose encoding no longer holds. Entities could expand without limit."""
    if "<!ENTITY" in text:
        raise ValueError("It defines XML entities, which this format may not.")
    return re.sub(r"^(\s*)<\?xml.*?\?>", r"\1", text)


def parse_xml(text: str) -> Element:
    try:
        return ElementTree.fromstring(plain_xml(text))
    except ElementTree.ParseError as error:
        raise ValueError(f"It is no valid XML: {error}.") from None


def parse_as_ros(text: str) -> Element:
    """As ROS reads XML: a prefix needs no namespace and stays in its name, a comment may hold dashes, and an ampersand
    may stand alone.
    """
    text = re.sub(r"<!--.*?(-->|\Z)", lambda comment: "\n" * comment[0].count("\n"), text, flags=re.DOTALL)
    builder, parser = ElementTree.TreeBuilder(), expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = builder.start, builder.end
    try:
        parser.Parse(re.sub(r"&(?!(amp|lt|gt|quot|apos|#\w+);)", "&amp;", plain_xml(text)), True)
    except expat.ExpatError as error:
        raise ValueError(f"It is no valid XML: {error}.") from None
    return builder.close()


def local(name: str) -> str:
    """A tag or an attribute without its namespace."""
    return name.rpartition("}")[2]


@contextmanager
def unzipped(data: bytes, limit: int) -> Iterator[zipfile.ZipFile]:
    """The limit is on the sizes that the archive declares, and no member is ever read past its own."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if (size := sum(member.file_size for member in archive.infolist())) > limit:
                raise ValueError(f"It is too large: {size:,} bytes when unpacked, and the limit is {limit:,}.")
            yield archive
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError) as error:
        raise ValueError(f"It is a damaged or locked archive, or is cut short ({error}).") from None
