"""The names that users choose from. This module imports nothing heavy, so `--help` and file readers can use it."""

from typing import Literal

Unit = Literal["word", "char", "token", "signature"]
FieldUnit = Literal["word", "char", "page"]
Preset = Literal["default", "short", "web", "noisy", "code", "citations"]
Ignored = Literal["accents", "markup", "quotes", "spaces", "urls"]

UNIT_MEANINGS: dict[str, str] = {
    "word": "the words of a text",
    "char": "the characters of a text",
    "token": "the `tokens` of a record",
    "signature": "a MinHash `signature` made elsewhere",
}
"""What each unit compares, for help texts."""

UNIT_OF_CONTENT_FIELD: dict[str, Unit] = {"text": "word", "tokens": "token", "signature": "signature"}
"""For each field in which a document may bring its content, the usual unit that compares it."""
CONTENT_FIELDS = (*UNIT_OF_CONTENT_FIELD, "sketch")
"""`sketch` stands in for the content in an export from a collection that stores none."""
