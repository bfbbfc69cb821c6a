"""Refuse a file in which no record has a field that the caller named.

A mistyped name among several would otherwise go unnoticed, and records that differ only there would be duplicates.
"""

from collections.abc import Iterable
from itertools import islice
from typing import Any

from neardup.errors import InputError
from neardup.files.records.fields import Fields, has_field, listed
from neardup.metadata.paths import paths_in

MAX_NAMES_COMPARED = 1000
# Listing paths is slow, so later records give only their own keys.
RECORDS_WITH_PATHS_LISTED = 100


def check_named_fields(records: Iterable[dict[str, Any]], fields: Fields) -> None:
    """Raise InputError if none of the records, as `Fields.document` would be given them, has some named field.

    `records` is read only until every named field has been seen, and not at all if there are none.
    """
    unseen = dict.fromkeys(fields.texts, "text_field")
    if fields.id:
        unseen[fields.id] = "id_field"
    if not unseen:
        return

    names: dict[str, None] = {}
    count = 0
    for count, record in enumerate(records, 1):
        unseen = {name: option for name, option in unseen.items() if not has_field(record, name)}
        if not unseen:
            return
        if len(names) < MAX_NAMES_COMPARED:
            found = paths_in(record) if count <= RECORDS_WITH_PATHS_LISTED else record
            names |= dict.fromkeys(islice(found, MAX_NAMES_COMPARED))
    if count:
        name, option = next(iter(unseen.items()))
        nearest = nearest_name(name, names)
        suggestion = f" Did you mean {nearest[:80]!r}?" if nearest else ""
        raise InputError(
            "missing_field",
            f"No record has the field {name[:80]!r}.{suggestion} The records have {listed(names)}. Correct `{option}`.",
        )


def nearest_name(wanted: str, names: Iterable[str]) -> str | None:
    from difflib import get_close_matches

    wanted = wanted[:200].casefold()
    spellings = {name[:200].casefold(): name for name in names}
    for folded, name in spellings.items():
        if folded.endswith(f".{wanted}") or wanted.endswith(f".{folded}"):
            return name
    matches = get_close_matches(wanted, spellings, n=1)
    return spellings[matches[0]] if matches else None
