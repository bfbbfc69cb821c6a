"""Read the chapters of an EPUB book, in reading order."""

import re

from neardup.errors import InputError
from neardup.files.extract.document_format import ExtractOptions
from neardup.files.extract.formats.markup.html import decode_html, html_text
from neardup.files.extract.formats.office.package import Package, local_name, resolve
from neardup.files.extract.formats.office.pictures import Picture
from neardup.files.extract.formats.office.scraps import usable_text
from neardup.files.extract.limits import check_size

CONTAINER = "META-INF/container.xml"
ENCRYPTION = "META-INF/encryption.xml"
# XHTML may close these in their start tag. A parser of HTML would take the rest of the chapter for their content.
SELF_CLOSED = re.compile(r"<(?:title|script|style|textarea|iframe)\b[^<>]*/>", re.IGNORECASE)


def epub_text(package: Package, options: ExtractOptions) -> str:
    listing = _elements(package, CONTAINER)["rootfile"][0]["full-path"]
    elements = _elements(package, listing)
    items = {item.get("id"): item for item in elements["item"] if "href" in item}
    spine = [items[entry["idref"]] for entry in elements["itemref"] if entry.get("idref") in items]
    # The table of contents repeats the headings, and a page may be a bare picture.
    pages = [item for item in spine if "nav" not in item.get("properties", "").split() and not _is_picture(item)]
    chapters = list(dict.fromkeys(resolve(item["href"], listing) for item in pages))
    _refuse_encrypted(package, chapters)

    texts = []
    size = 0
    for chapter in chapters:
        markup = SELF_CLOSED.sub("", decode_html(package.read(chapter), None))
        if text := html_text(markup, "all").strip():
            size += len(text)
            check_size(size, options.max_bytes)
            texts.append(text)
    pictures = dict.fromkeys(resolve(item["href"], listing) for item in items.values() if _is_picture(item))
    return usable_text(
        "\n".join(texts),
        lambda: (Picture(package.read(name)) for name in pictures if name in package),
        package.kind,
        options,
    )


def _is_picture(item: dict[str, str]) -> bool:
    media_type = item.get("media-type", "")
    return media_type.startswith("image/") and media_type != "image/svg+xml"


def _elements(package: Package, part: str) -> dict[str, list[dict[str, str]]]:
    """Return the attributes of the elements of each tag."""
    elements: dict[str, list[dict[str, str]]] = {}
    package.parse(part, lambda name, attributes: elements.setdefault(local_name(name), []).append(attributes))
    return elements


def _refuse_encrypted(package: Package, chapters: list[str]) -> None:
    """Raise InputError if a chapter is encrypted. Many books without DRM encrypt their fonts."""
    references = _elements(package, ENCRYPTION).get("CipherReference", []) if ENCRYPTION in package else []
    if {resolve(reference.get("URI", ""), "") for reference in references}.intersection(chapters):
        raise InputError("encrypted_file", "The EPUB book is encrypted by DRM. Use a copy without it.")
