"""XML, and the ZIP archives that hold it."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from xml.etree import ElementTree
from xml.etree.ElementTree import Element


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
