"""Open the ZIP archive of a workbook, and parse its XML parts piece by piece."""

import posixpath
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import BinaryIO, NamedTuple
from urllib.parse import unquote
from xml.parsers import expat

from neardup.errors import InputError

WORKBOOK_PART = "xl/workbook.xml"
CHUNK_BYTES = 1 << 16
# What is kept of the parts other than sheets and strings grows with their size.
MAX_SMALL_PART_BYTES = 64 << 20
MAX_TAG_BYTES = 4 << 20
MAX_DEPTH = 100
# zipfile raises RuntimeError for a password, and for a compression that it does not know.
DAMAGE = (zipfile.BadZipFile, zlib.error, expat.ExpatError, EOFError, OSError, ValueError, LookupError, RuntimeError)


class Relation(NamedTuple):
    kind: str
    part: str


class Handler:
    """Receives the events of an XML part. Names come as they are written, with any prefix."""

    def start(self, name: str, attributes: dict[str, str]) -> None:
        pass

    def end(self, name: str) -> None:
        pass

    def text(self, text: str) -> None:
        pass


def local(name: str) -> str:
    """Return a name without its prefix. Namespaces differ between Excel's dialects, but these names do not."""
    return name.rpartition(":")[2]


@contextmanager
def reporting_damage() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except DAMAGE as error:
        raise damaged(str(error)[:200]) from None


def damaged(cause: str) -> InputError:
    return InputError("damaged_file", f"The Excel workbook cannot be read ({cause}). Save it again.")


class Package:
    """The parts of a workbook. They are named in lower case, as their names match in any case."""

    def __init__(self, file: BinaryIO, max_unpacked_bytes: int) -> None:
        with reporting_damage():
            self._archive = zipfile.ZipFile(file)
        self.parts = {member.filename.lower(): member for member in self._archive.infolist()}
        # zipfile gives no more of a member than its stated size.
        if sum(member.file_size for member in self.parts.values()) > max_unpacked_bytes:
            raise InputError("too_large", f"The workbook unpacks to more than {max_unpacked_bytes:,} bytes. Split it.")

    def chunks(self, part: str) -> Iterator[bytes]:
        if part not in self.parts:
            raise damaged(f"it lacks {part[:100]}")
        with reporting_damage(), self._archive.open(self.parts[part]) as stream:
            while chunk := stream.read(CHUNK_BYTES):
                yield chunk

    def parse(self, part: str, handler: Handler) -> Iterator[None]:
        """Send a part's events to `handler`, and pause after each chunk."""
        depth = 0

        def start(name: str, attributes: dict[str, str]) -> None:
            nonlocal depth
            depth += 1
            if depth > MAX_DEPTH:
                raise damaged("its XML is nested too deeply")
            handler.start(name, attributes)

        def end(name: str) -> None:
            nonlocal depth
            depth -= 1
            handler.end(name)

        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler = start
        parser.EndElementHandler = end
        parser.CharacterDataHandler = handler.text
        parser.StartDoctypeDeclHandler = _refuse_doctype
        size = 0
        for chunk in self.chunks(part):
            with reporting_damage():
                parser.Parse(chunk)
            size += len(chunk)
            if size - parser.CurrentByteIndex > MAX_TAG_BYTES:
                raise damaged("its XML has an endless tag")
            yield
        with reporting_damage():
            parser.Parse(b"", True)
        yield

    def elements(self, part: str) -> Iterator[tuple[str, dict[str, str]]]:
        """Yield the name and the attributes of each element of a small part, all without prefixes."""
        if part in self.parts and self.parts[part].file_size > MAX_SMALL_PART_BYTES:
            raise InputError("too_large", f"The workbook's {part[:100]} has over {MAX_SMALL_PART_BYTES:,} bytes.")
        collector = _Collector()
        for _ in self.parse(part, collector):
            yield from collector.elements
            collector.elements.clear()

    def relations(self, part: str) -> dict[str, Relation]:
        """Return the parts that a part refers to, by id. Addresses outside the file are left out."""
        folder, name = posixpath.split(part)
        listing = f"{folder}/_rels/{name}.rels"
        relations = {}
        for _, attributes in self.elements(listing) if listing in self.parts else ():
            if "Target" in attributes and attributes.get("TargetMode") != "External":
                target = posixpath.normpath(posixpath.join(folder, unquote(attributes["Target"])))
                kind = posixpath.basename(attributes.get("Type", ""))
                relations[attributes.get("Id", "")] = Relation(kind, target.lstrip("/").lower())
        return relations


class _Collector(Handler):
    def __init__(self) -> None:
        self.elements: list[tuple[str, dict[str, str]]] = []

    def start(self, name: str, attributes: dict[str, str]) -> None:
        self.elements.append((local(name), {local(key): value for key, value in attributes.items()}))


def _refuse_doctype(*_: object) -> None:
    """Refuse a document type, which no spreadsheet writes, and which alone can define entities."""
    raise damaged("its XML has a DOCTYPE")
