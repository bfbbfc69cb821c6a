"""Extract the text of a file that is one document. The package `formats` lists what can be read."""

from neardup.files.extract.document_format import Extracted, HtmlMode
from neardup.files.extract.text import extract_text, plain_text

__all__ = ["Extracted", "HtmlMode", "extract_text", "plain_text"]
