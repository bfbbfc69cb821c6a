"""Turn a .doc or .ppt into plain paragraphs by way of anydoc's document model.

anydoc's Markdown functions can upload a PDF to a hosted OCR service. Only `to_document` is called here: it is native
code that has no such option and opens no connection.
"""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, NamedTuple

from neardup.errors import InputError
from neardup.files.extract.formats.office.kinds import Kind, is_panic
from neardup.files.extract.formats.office.pictures import Picture
from neardup.files.extract.limits import check_size

if TYPE_CHECKING:
    from anydoc import Block, Document, Format, Inline


class Converted(NamedTuple):
    text: str
    pictures: list[Picture]


def convert(content: bytes, format: "Format", kind: Kind, max_bytes: int) -> Converted:
    """Return the text, with a line for each paragraph, and the embedded pictures."""
    document = _parse(content, format, kind)
    notes = [block for note in document.notes for block in note.blocks]
    kept = []
    size = 0
    for line in _paragraphs([*document.blocks, *notes]):
        stripped = line.strip()
        # A .ppt stores a field, such as the slide's number, as an asterisk.
        if stripped and not (format == "ppt" and stripped == "*"):
            size += len(stripped)
            check_size(size, max_bytes)
            kept.append(stripped)
    pictures = [Picture(asset.data) for asset in document.assets if asset.media_type.startswith("image/")]
    return Converted("\n".join(kept), pictures)


def _parse(content: bytes, format: "Format", kind: Kind) -> "Document":
    import anydoc

    try:
        return anydoc.to_document(content, format)
    except anydoc.EncryptedError:
        raise kind.encrypted() from None
    except anydoc.ResourceLimitError as error:
        raise kind.too_large(f"is too large or too deeply nested to read ({error.limit})") from None
    except anydoc.UnsupportedError:
        raise InputError(
            "unsupported_file", f"The {kind.noun} is in a version that is not read. Save it in a current format."
        ) from None
    except anydoc.ConvertError:
        raise kind.damaged() from None
    except BaseException as error:
        if is_panic(error):
            raise kind.damaged() from None
        raise


def _paragraphs(blocks: Iterable["Block"]) -> Iterator[str]:
    for block in blocks:
        if content := block.content:
            yield _inline_text(content)
        elif block.list:
            for item in block.list.items:
                yield from _paragraphs(item.blocks)
        elif block.table:
            for row in block.table.grid:
                for slot in row:
                    if slot.cell:
                        yield from _paragraphs(slot.cell.blocks)
        elif block.blocks:
            yield from _paragraphs(block.blocks)
        elif block.text:
            yield block.text


def _inline_text(inlines: Iterable["Inline"]) -> str:
    """Join the visible text. A link gives its words without its target, and a picture gives nothing."""
    pieces = []
    for inline in inlines:
        if inline.kind in ("text", "math"):
            pieces.append(inline.text or "")
        elif inline.kind == "link":
            pieces.append(_inline_text(inline.content or ()))
        elif inline.kind == "line_break":
            pieces.append("\n")
        elif inline.kind == "checkbox":
            pieces.append("☒ " if inline.checked else "☐ ")
    return "".join(pieces)
