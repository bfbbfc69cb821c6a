"""Work out which scope a query asks about, and what the other rules read in its metadata."""

import json
from collections.abc import Mapping
from typing import Any

from neardup.errors import InputError
from neardup.metadata.paths import MISSING, take, value_at
from neardup.metadata.where import Where
from neardup.rules.rules import Labels, Rules

Filter = dict[str, Any]


def query_labels(rules: Rules, metadata: Mapping[str, Any], wanted: Filter | None, where: Where | None) -> Labels:
    """Return the labels of a query with content.

    It names its scope in its filter, in its metadata, or in both. Failing that, its `where` may allow only one.
    """
    if not rules.scope:
        return rules.labels(metadata)
    scope, in_metadata = value_at(wanted, rules.scope), value_at(metadata, rules.scope)
    if scope is MISSING:
        scope = in_metadata
    if scope is MISSING and where:
        scope = where.required_value(rules.scope)
    if scope is MISSING:
        example = json.dumps({"filter": {rules.scope: "..."}}, ensure_ascii=False)
        detail = f"Documents match only within one {rules.scope!r}, so a query has to name its own, as in {example}."
        raise InputError("missing_scope", detail)
    if in_metadata is not MISSING and rules.scope_label(in_metadata) != rules.scope_label(scope):
        raise InputError("invalid_request", f"`filter` and `metadata` name different values of {rules.scope!r}.")
    return rules.labels({**metadata, rules.scope: scope})


def names_other_scope(rules: Rules, wanted: Filter | None, labels: Labels) -> bool:
    """Tell whether the filter of a query by id asks for a scope that its document is not in."""
    if not rules.scope:
        return False
    scope = value_at(wanted, rules.scope)
    return scope is not MISSING and rules.scope_label(scope) != labels[0]


def without_scope(rules: Rules, wanted: Filter) -> Filter:
    """Return what a filter asks besides the scope, which the index keys and the scorer see to."""
    if not rules.scope:
        return wanted
    _, rest = take(wanted, rules.scope)
    return {} if rest is MISSING else {name: wanted[name] for name in rest}
