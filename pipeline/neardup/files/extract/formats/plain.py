"""Read plain text and Markdown as they are written."""

from neardup.files.encoding.decoding import decode
from neardup.files.extract.document_format import Evidence, ExtractOptions, TextFormat


def _evidence(head: str, is_claimed: bool) -> Evidence:
    return Evidence.CLAIMED if is_claimed else Evidence.NONE


def _read(content: bytes, options: ExtractOptions) -> str:
    return decode(content, options.charset)


FORMAT = TextFormat(
    suffixes=(".txt", ".text", ".md", ".markdown"),
    # text/plain is absent because clients send it for whatever they do not know.
    media_types=("text/markdown",),
    evidence=_evidence,
    read=_read,
    no_text="The file is empty or blank. Send a file that holds text.",
)
