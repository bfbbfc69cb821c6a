"""Word what the answers to one text and to a file of records have in common."""

import dataclasses
from typing import TYPE_CHECKING, Any

from neardup_app.cli.differences import only_in
from neardup_app.cli.display import excerpt

if TYPE_CHECKING:  # The client loads httpx, which `--help` must not wait for.
    from neardup_client import Answer, Match


def similarity_of(match: "Match") -> str:
    """Return the similarity, after a tilde if it is an estimate."""
    return f"{'' if match.exact else '~'}{match.similarity:.3f}"


def explanation_of(match: "Match") -> dict[str, str]:
    """Return the cells that say where and why a document matches, by their headings."""
    cells = {}
    if match.collection is not None:
        cells["COLLECTION"] = match.collection
    if match.fields is not None:
        cells["FIELDS"] = ", ".join(f"{name} {score:.2f}" for name, score in match.fields.items())
    if match.differences is not None:
        cells["ONLY IN QUERY"] = excerpt(only_in("a", match.differences))
        cells["ONLY IN MATCH"] = excerpt(only_in("b", match.differences))
    if match.text is not None:
        cells["TEXT"] = excerpt(match.text)
    return cells


def answer_fields(answer: "Answer") -> dict[str, Any]:
    """Return an answer as JSON. As in the service's reply, a match has only the fields that apply."""
    fields = dataclasses.asdict(answer)
    fields["matches"] = [
        {name: value for name, value in match.items() if value is not None} for match in fields["matches"]
    ]
    return fields
