"""Suggest how to import a table, from the names of its columns and what they hold."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from neardup.metadata import lookup
from neardup.metadata.citation_fields import OTHER_NAMES
from neardup.metadata.paths import MISSING
from neardup.settings.presets import PRESETS

# As `lookup.folded` spells them, the likeliest first. EID, UT and PMID are those of Scopus, Web of Science and PubMed.
_ID_NAMES = ("id", "uuid", "guid", "uid", "key", "recordnumber", "pmid", "eid", "ut", "ut(uniquewosid)")
_ENDS_LIKE_ID = re.compile(r"(?:[\s_.-](?i:id|key|no\.?|number)|[a-z](?:Id|ID)|\.\$oid)\Z")
_NO_ID = len(_ID_NAMES) + 1
_CITATION_FORMATS = ("ris", "bibtex", "nbib")
_FORMATS_WITH_RECURRING_KEYS = ("ris", "bibtex")
_SCHOLARLY_FIELDS = ("journal", "volume", "doi")
_ABSTRACTS = ("abstract", "abstractnote", "ab")
_HEADINGS = ("title", "headline", "subject")
_PROSE_WORDS = 20
"""From about this length on, shingles of words serve better than those of characters."""
_MAX_TEXT_FIELDS = 8


class Profile(NamedTuple):
    """What is known of a column."""

    name: str
    filled_share: float
    is_unique: bool
    is_text: bool
    words: float
    """The mean over the values that are texts."""


def id_rank(name: str) -> int:
    """Return how unlike an id's a column's name is, from 0."""
    if lookup.folded(name) in _ID_NAMES:
        return _ID_NAMES.index(lookup.folded(name))
    return len(_ID_NAMES) if _ENDS_LIKE_ID.search(name) else _NO_ID


def suggest(columns: Sequence[Profile], format: str) -> dict[str, Any]:
    filled = [column for column in columns if column.filled_share]
    id_field = None if format in _FORMATS_WITH_RECURRING_KEYS else _id_column(filled)
    citation = _citation_columns(filled)
    if _are_citations(citation, filled, format):
        compared = [citation[field.name] for field in PRESETS["citations"].fields if field.name in citation]
        return {"preset": "citations", "id_field": id_field, "text_fields": [], "fields": compared}
    texts = _text_columns(filled)
    is_short = bool(texts) and sum(column.words * column.filled_share for column in texts) < _PROSE_WORDS
    names = [column.name for column in texts]
    return {"preset": "short" if is_short else "default", "id_field": id_field, "text_fields": names, "fields": []}


def _id_column(columns: Sequence[Profile]) -> str | None:
    """Choose by name too: a title that happens to be unique makes a poor id."""
    names = [column.name for column in columns if column.is_unique and id_rank(column.name) < _NO_ID]
    return min(names, key=id_rank, default=None)


def _citation_columns(columns: Sequence[Profile]) -> dict[str, str]:
    """Return the column that the preset reads for each field of a citation."""
    # The keys of a record's `metadata` object are fields like the others.
    names = {column.name.removeprefix("metadata."): column.name for column in columns}
    return {field: name for field in OTHER_NAMES if (name := lookup.field_value(names, field)) is not MISSING}


def _are_citations(citation: dict[str, str], columns: Sequence[Profile], format: str) -> bool:
    if "title" not in citation:
        return False
    if format in _CITATION_FORMATS or "doi" in citation:
        return True
    # Posts and tickets have a title, an author and a date or a number too, but also a body.
    has_body = any(
        column.words >= _PROSE_WORDS and column.name not in citation.values()
        for column in columns
        if lookup.folded(column.name) not in _ABSTRACTS
    )
    return len(citation) >= 3 and (not has_body or not citation.keys().isdisjoint(_SCHOLARLY_FIELDS))


def _text_columns(columns: Sequence[Profile]) -> list[Profile]:
    """Choose `text`, or else the prose with its heading, or else all columns of words, as in a list of addresses."""
    if named := [column for column in columns if column.name.casefold() == "text"]:
        return named[:1]
    texts = [column for column in columns if column.is_text and id_rank(column.name) == _NO_ID]
    if not texts:
        return []
    longest = max(texts, key=lambda column: column.words * column.filled_share)
    if longest.words >= _PROSE_WORDS:
        prose = [
            column for column in texts if 2 * column.words * column.filled_share >= longest.words * longest.filled_share
        ]
        return [column for column in texts if column in prose or column.name.casefold() in _HEADINGS][:_MAX_TEXT_FIELDS]
    return [column for column in texts if column.filled_share >= 0.5 or column is longest][:_MAX_TEXT_FIELDS]
