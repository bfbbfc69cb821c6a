"""Describe the calls with which duplicates are reviewed and removed: decisions, and files of records."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

from neardup_client._arguments import file_part, reading_options, refuse_one_string
from neardup_client._codec import build, decode, encode, without_none
from neardup_client._paths import collection_path, decision_path
from neardup_client._results import Decision, RecordsPreview
from neardup_client._session import Session
from neardup_client._steps import Flow, Send, Stream


class ReviewCalls(Session):
    """Is a part of `Calls`."""

    def decide(self, collection: str, groups: Iterable[Iterable[str | int]]) -> Flow[Decision]:
        refuse_one_string(groups, "groups")
        lists = []
        for group in groups:
            if isinstance(group, str | bytes) or not isinstance(group, Iterable):
                raise TypeError('`groups` takes lists of ids: [["a", "b"]] if they are duplicates, or [["a"], ["b"]].')
            lists.append(list(group))
        # This may be repeated, since a decision on the same documents replaces the earlier one.
        reply = yield from self.fetch_json("POST", f"{collection_path(collection)}/decisions", {"groups": lists})
        return build(Decision, reply)

    def decisions(self, collection: str, *, page_size: int) -> Stream[Decision]:
        path = f"{collection_path(collection)}/decisions"
        yield from self.stream_pages(path, {"limit": page_size}, "decisions", Decision)

    def delete_decision(self, collection: str, id: str) -> Flow[None]:
        yield from self.fetch(Send("DELETE", decision_path(collection, id)))

    def preview_records(self, path: str | os.PathLike[str], **options: Any) -> Flow[RecordsPreview]:
        reply = yield from self._post_records("/v1/records/preview", path, {}, **options)
        return build(RecordsPreview, decode(reply))

    def remove_records(
        self, path: str | os.PathLike[str], removed: Iterable[Mapping[str, Any]], **options: Any
    ) -> Flow[bytes]:
        refuse_one_string(removed, "removed")
        # As a file, the list is not held to the limit on a form's plain fields.
        parts = {"removed": ("removed.json", encode(list(removed)), "application/json")}
        return (yield from self._post_records("/v1/records/remove", path, parts, **options))

    def _post_records(
        self,
        route: str,
        path: str | os.PathLike[str],
        other_parts: dict[str, Any],
        *,
        html: str,
        attachments: bool,
        ocr: bool,
        **options: Any,
    ) -> Flow[bytes]:
        """Post a file to a route that only reads it, and return the reply's body."""
        params = without_none(**options, **reading_options(html, attachments, ocr))
        with file_part(path) as part:
            request = Send("POST", route, {"params": params, "files": {"file": part, **other_parts}})
            return (yield from self.fetch(request))
