"""Read from documents what the rules need to know. The result goes into index keys, so it is part of the format."""

import hashlib
import json
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any
from urllib.parse import unquote

import numpy as np

from neardup.errors import InputError, MalformedValueError, describe_json_type
from neardup.kernels.arrays import U64, Ragged
from neardup.metadata.lookup import Metadata, field_text
from neardup.metadata.paths import MISSING, value_at
from neardup.rules.digit_order import hash_digit_orders
from neardup.rules.facts import (
    FIRST_FIELD_NUMBERS_RULE,
    FIRST_FIELD_RULE,
    NUMBERS_RULE,
    SCOPE_RULE,
    Facts,
    gather_facts,
)
from neardup.text.normalised import words_in_order
from neardup.text.numbers import hash_numbers
from neardup.text.options import PLAIN, TextOptions
from neardup.text.words import encode

_BEFORE_A_TIME = re.compile(r"[Tt](?<=[0-9]{4}-[0-9]{2}-[0-9]{2}[Tt])(?=[0-9]{2}:)")

Labels = tuple[bytes, ...]
"""What the rules read in one document's metadata: its scope, if there is one, and each field that must agree."""


@dataclass(frozen=True, kw_only=True)
class Rules:
    """The rules of one collection. Without any, this object is false."""

    scope: str | None = None
    must_agree: tuple[str, ...] = ()
    same_numbers: bool = False
    options: TextOptions = PLAIN
    split_fields: Callable[[bytes], list[bytes]] | None = None
    """With `fields`, gives the text of each field of a content. `same_numbers` then holds for each by itself."""

    def __bool__(self) -> bool:
        return bool(self.scope or self.must_agree or self.same_numbers)

    def labels(self, metadata: Metadata) -> Labels:
        """Pick the values that the rules need. Raise `InputError` if the scope is missing or unusable."""
        values = [_agreeing_text(field_text(metadata, name)) for name in self.must_agree]
        if self.scope:
            return (self.scope_label(value_at(metadata, self.scope)), *values)
        return tuple(values)

    def scope_label(self, value: Any) -> bytes:
        """Spell a scope so that two are equal exactly if they are equal as JSON, as in a query's `filter`."""
        if value is MISSING:
            detail = f"The metadata has no field {self.scope!r}, which is the scope. Every document needs one."
            raise InputError("missing_scope", detail)
        if isinstance(value, dict | list):
            detail = f"The scope {self.scope!r} is one value, such as a string, not {describe_json_type(value)}."
            raise MalformedValueError("invalid_document", detail)
        if isinstance(value, float) and value.is_integer():
            value = int(value)
        return json.dumps(value, default=str).encode()

    def facts(self, labels: Sequence[Labels], contents: Sequence[bytes] | None) -> Facts:
        """Compute the facts of some documents. Without their contents, numbers keep none of them apart yet."""
        hashes_by_rule = []
        if self.scope:
            scopes = _hash_scopes([each[0] for each in labels])
            hashes_by_rule.append((SCOPE_RULE, Ragged(scopes, np.arange(len(labels) + 1))))
        if self.same_numbers and contents is not None:
            if self.split_fields is None:
                hashes_by_rule.append((NUMBERS_RULE, hash_numbers(contents, self.options)))
            else:
                for index, texts in enumerate(zip(*map(self.split_fields, contents), strict=True)):
                    hashes_by_rule.append((FIRST_FIELD_NUMBERS_RULE + index, hash_numbers(texts, self.options)))
        # A DOI must not vanish as a web address, so of the options only those about spelling apply.
        options = TextOptions(ignore_accents=self.options.ignore_accents, ignore_markup=self.options.ignore_markup)
        first_label = 1 if self.scope else 0
        for index in range(len(self.must_agree)):
            values = [each[first_label + index] for each in labels]
            hashes_by_rule.append((FIRST_FIELD_RULE + index, words_in_order(values, options)))
            hashes_by_rule.append((FIRST_FIELD_RULE + index, hash_digit_orders(values)))
        return gather_facts(len(labels), hashes_by_rule)


def _agreeing_text(text: str) -> bytes:
    if text.startswith(("http://", "https://")):
        text = unquote(text)  # a DOI's slash is often escaped in its address
    elif ":" in text:
        text = _BEFORE_A_TIME.sub(" ", text)  # or the day and the hour of a timestamp would be one word
    return encode(text)


def _hash_scopes(scopes: Sequence[bytes]) -> U64:
    """Use a cryptographic hash, so that no tenant can choose a name that falls into another's scope."""
    hashes = {scope: hashlib.blake2b(scope, digest_size=8).digest() for scope in set(scopes)}
    return np.frombuffer(b"".join([hashes[scope] for scope in scopes]), "<u8")
