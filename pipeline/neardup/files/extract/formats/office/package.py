"""Unpack the parts of a document that is a ZIP archive, under one limit on their size together."""

import posixpath
import re
import zipfile
from collections.abc import Callable, Iterator
from typing import NamedTuple
from urllib.parse import unquote
from xml.parsers import expat

from neardup.files.extract.formats.office.kinds import WORD, Kind

# The limit on unpacked parts is this multiple of the limit on text, and no lower than the minimum.
MARKUP_PER_TEXT_BYTE = 32
MIN_MARKUP_LIMIT = 1 << 20
CHUNK_BYTES = 1 << 20


class Relationship(NamedTuple):
    kind: str
    part: str


class Package:
    """The parts of one document. Asking for a part that is missing raises KeyError."""

    def __init__(self, archive: zipfile.ZipFile, kind: Kind, max_text_bytes: int) -> None:
        self.kind = kind
        self._archive = archive
        self._max_unpacked = max(MARKUP_PER_TEXT_BYTE * max_text_bytes, MIN_MARKUP_LIMIT)
        self._unpacked = 0
        self._admitted: set[str] = set()

    def names(self, pattern: re.Pattern[str]) -> list[str]:
        """Return the names of the parts that match, sorted."""
        return sorted({name for name in self._archive.namelist() if pattern.fullmatch(name)})

    def __contains__(self, name: str) -> bool:
        return name in self._archive.NameToInfo

    def read(self, name: str) -> bytes:
        return b"".join(self._chunks(name))

    def verify(self, name: str) -> None:
        """Count a part towards the limit, and check that it has its stated size and checksum."""
        for _ in self._chunks(name):
            pass

    def relationships(self, part: str) -> dict[str, Relationship]:
        """Return what a part of an Office file refers to, by id."""
        folder, name = posixpath.split(part)
        listing = posixpath.join(folder, "_rels", f"{name}.rels")
        found = {}

        def start_element(name: str, attributes: dict[str, str]) -> None:
            kind = attributes.get("Type", "").rpartition("/")[2]
            found[attributes.get("Id", "")] = Relationship(kind, resolve(attributes.get("Target", ""), part))

        if listing in self:
            self.parse(listing, start_element)
        return found

    def parse(
        self,
        name: str,
        start_element: Callable[[str, dict[str, str]], None] | None = None,
        end_element: Callable[[str], None] | None = None,
        characters: Callable[[str], None] | None = None,
    ) -> None:
        """Stream an XML part to the handlers, which get names as "namespace tag"."""
        parser = expat.ParserCreate(namespace_separator=" ")
        parser.buffer_text = True
        parser.StartDoctypeDeclHandler = self._check_doctype
        parser.StartElementHandler = start_element
        parser.EndElementHandler = end_element
        parser.CharacterDataHandler = characters
        for chunk in self._chunks(name):
            parser.Parse(chunk, False)
        parser.Parse(b"", True)

    def _chunks(self, name: str) -> Iterator[bytes]:
        part = self._archive.getinfo(name)
        self._admit(part)
        with self._archive.open(part) as stream:
            while chunk := stream.read(CHUNK_BYTES):
                yield chunk

    def _admit(self, part: zipfile.ZipInfo) -> None:
        """Count the part towards the limit, and refuse one that cannot be unpacked safely."""
        is_encrypted = part.flag_bits & 1
        if is_encrypted:
            raise self.kind.encrypted()
        # zipfile unpacks no more than the stated size, but holds to that piece by piece only for these two methods.
        if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise self.kind.damaged("is packed in a way that its format does not allow")
        if part.filename not in self._admitted:
            self._admitted.add(part.filename)
            self._unpacked += part.file_size
        if self._unpacked > self._max_unpacked:
            raise self.kind.too_large(f"unpacks to more than {self._max_unpacked:,} bytes")

    def _check_doctype(self, name: str, system_id: str | None, public_id: str | None, has_subset: bool) -> None:
        """Stop at a document type that declares entities, which could expand without bound. No other is fetched."""
        if has_subset or self.kind == WORD:
            raise self.kind.damaged("declares an XML document type, which its format does not use")


def resolve(reference: str, part: str) -> str:
    """Return the name of the part to which `part` refers by a relative address."""
    return posixpath.normpath(posixpath.join(posixpath.dirname(part), unquote(reference))).lstrip("/")


def local_name(name: str) -> str:
    """Return the name of an element or attribute without its namespace."""
    return name.rpartition(" ")[2]
