"""Put together what a query sends beside its content: the flags' options, a scope and metadata."""

import json
import re
from argparse import Namespace
from typing import TYPE_CHECKING, Any

from neardup.errors import InputError
from neardup.metadata.paths import MISSING, value_at
from neardup.settings.names import UNIT_OF_CONTENT_FIELD
from neardup_app.cli import exits
from neardup_app.cli.collection_fields import given_scope
from neardup_app.cli.display import warn

if TYPE_CHECKING:  # The client loads httpx, which `--help` must not wait for.
    from neardup_client import Answer, Client

_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,30}")
_WARN_BELOW_RECALL = 0.9


def shared_settings(by_collection: dict[str, dict[str, Any]]) -> dict[str, Any]:
    """Return settings by which one query can be made for all the collections, or end the command if there are none."""
    (first_name, first), *others = by_collection.items()
    shared = dict(first)
    for name, settings in others:
        has_same_fields = set(settings.get("fields", ())) == set(first.get("fields", ()))
        if not has_same_fields or settings.get("scope") != first.get("scope"):
            differing = "scope" if has_same_fields else "compared fields"
            raise exits.UsageError(f"{first_name} and {name} differ in their {differing}. Query each by itself.")
        shared["must_agree"] = sorted({*shared.get("must_agree", ()), *settings.get("must_agree", ())})
        shared["threshold"] = max(shared["threshold"], settings["threshold"])
    return shared


class Asking:
    """What the flags ask of the collections. Nothing else is sent, since an older service would refuse it."""

    def __init__(self, settings: dict[str, Any], arguments: Namespace) -> None:
        self.settings = settings
        self.scope: str | None = settings.get("scope")
        self.compares_fields = bool(settings.get("fields"))
        self._reads_metadata = self.compares_fields or bool(settings.get("must_agree"))
        self._arguments = arguments
        self._warning_codes: set[str] = set()
        self.only_collection: str | None = arguments.collection if len(arguments.collections) == 1 else None
        """The collection that is asked, or None if several are."""
        unit = settings["shingle"]["unit"]
        self.content_field = next((field for field, its in UNIT_OF_CONTENT_FIELD.items() if its == unit), "text")
        """The field of a record that the collection's unit compares."""

        self.metadata: dict[str, Any] = arguments.metadata or {}
        self.filter: dict[str, Any] = dict(arguments.filter or {})
        for name, value in given_scope(settings, arguments).items():
            if self.filter.setdefault(name, value) != value:
                raise exits.UsageError(f"--scope and --filter give different values for {name!r}. Give one of them.")
        if self.scope and not self.names_scope and (value := value_at(self.metadata, self.scope)) is not MISSING:
            self.filter[self.scope] = value

    @property
    def names_scope(self) -> bool:
        return self.scope is not None and value_at(self.filter, self.scope) is not MISSING

    def require_scope(self) -> None:
        """End the command if the collection has a scope, and neither a flag nor a stored document says which."""
        may_name_it = self.names_scope or self._arguments.where is not None  # The service judges a condition.
        if self.scope and not may_name_it and self._arguments.id is None:
            raise exits.UsageError(f"The collection's scope is {self.scope!r}. Give its value with --scope.")

    def warn_if_scope_may_be_a_number(self) -> None:
        """Explain an empty answer that may come from "7" not being 7."""
        value = self._arguments.scope_value
        if value is not None and _INTEGER.fullmatch(value):
            as_number = json.dumps({self.scope: int(value)}, ensure_ascii=False)
            warn(f"--scope looked for the string {value!r}. For the number, give --filter '{as_number}'.")

    def pass_on_warnings(self, answer: "Answer") -> None:
        """Print each kind of warning once. The service gets no file, so they are all about the flags."""
        for warning in answer.warnings:
            if warning.code not in self._warning_codes:
                self._warning_codes.add(warning.code)
                warn(warning.detail)

    def warn_of_low_recall(self, expected_recall: float | None) -> None:
        """Say what the threshold costs. Give None if every answer was truncated, since a cap lowers the figure too."""
        planned = self.settings["threshold"]
        if expected_recall is None:
            if (self._arguments.threshold or planned) < planned:
                warn(f"The index is planned for a threshold of {planned:g}, and misses more documents below that.")
        elif expected_recall < _WARN_BELOW_RECALL:
            warn(f"The index finds only {expected_recall:.0%} of the documents that are right at this threshold.")

    def ask(self, client: "Client", **query: Any) -> "Answer":
        """Send one query, with the keywords of `Client.query`."""
        if self.only_collection is None:
            return client.query_collections(self._arguments.collections, **query)
        return client.query(self.only_collection, id=self._arguments.id, **query)

    def options(self) -> dict[str, Any]:
        """Return the keywords of a query that the flags give."""
        options = {
            "threshold": self._arguments.threshold,
            "limit": self._arguments.limit,
            "filter": self.filter or self._arguments.filter,
            "where": self._arguments.where,
            "metadata": self._arguments.metadata,
            "include": self._arguments.include,
        }
        return {name: value for name, value in options.items() if value is not None}

    def options_for(self, metadata: Any) -> dict[str, Any]:
        """Return the keywords for a record with this metadata. Its scope is its own, unless a flag names one."""
        options = self.options()
        if not isinstance(metadata, dict):
            metadata = {}
        if self._reads_metadata:
            options["metadata"] = self.metadata | metadata
        if self.scope and not self.names_scope:
            value = value_at(metadata, self.scope)
            if value is not MISSING:
                options["filter"] = self.filter | {self.scope: value}
            elif self._arguments.where is None:
                detail = f"The record has no field {self.scope!r}, which is the scope. Add it, or give --scope."
                raise InputError("missing_scope", detail)
        return options
