"""The unit `token`: the caller has cut the document up, and each token is a shingle. Its content is a JSON array."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import orjson

from neardup.errors import InputError, MalformedValueError
from neardup.kernels.arrays import U64, bounds_of
from neardup.kernels.hashing import hash_strings
from neardup.measures.jaccard import ShingleMeasure
from neardup.text.shingles import Shingled, shingle_token_hashes, shingle_tokens

_TOKEN_TYPES = {str, int}
# Long arrays are handled in slices. That bounds the objects that exist at once, and the time for which the GIL is held.
_SLICE_TOKENS = 16_384
_SLICE_BYTES = 128 * 1024


@dataclass(frozen=True, kw_only=True)
class TokenMeasure(ShingleMeasure):
    content_fields: ClassVar[tuple[str, ...]] = ("tokens",)

    @property
    def unit(self) -> str:
        return "token"

    @property
    def least_own_shingles(self) -> int:
        return 1

    def parse(self, document: Mapping[str, Any]) -> bytes:
        tokens = document["tokens"]
        rule = "`tokens` is an array of strings or whole numbers."
        if not isinstance(tokens, list):
            raise MalformedValueError("invalid_document", rule)
        if not set(map(type, tokens)) <= _TOKEN_TYPES:
            first_wrong = next(index for index, token in enumerate(tokens) if type(token) not in _TOKEN_TYPES)
            raise MalformedValueError("invalid_document", f"{rule} tokens.{first_wrong} is neither.")
        try:
            return _as_json(tokens)
        except TypeError:
            raise InputError("invalid_text", "A token holds a lone surrogate. Remove it.") from None

    def restore(self, content: bytes) -> dict[str, Any]:
        return {"tokens": orjson.Fragment(content)}

    def shingle(self, contents: Sequence[bytes]) -> Shingled:
        if sum(map(len, contents)) <= _SLICE_BYTES:
            return shingle_tokens([_encoded_tokens(content) for content in contents])
        hashes = [self.sequence(content) for content in contents]
        return shingle_token_hashes(np.concatenate(hashes), bounds_of(hashes))

    def sequence(self, content: bytes) -> U64:
        if len(content) <= _SLICE_BYTES:
            return hash_strings(_encoded_tokens(content))
        return np.concatenate([hash_strings([token.encode() for token in tokens]) for tokens in _slices(content)])

    def spell(self, content: bytes, positions: Sequence[int]) -> list[str]:
        tokens = orjson.loads(content)
        return [tokens[position] for position in positions]


def _as_json(tokens: list[str | int]) -> bytes:
    if len(tokens) <= _SLICE_TOKENS:
        return orjson.dumps(list(map(str, tokens)))
    starts = range(0, len(tokens), _SLICE_TOKENS)
    return b"[%b]" % b",".join([_as_json(tokens[start : start + _SLICE_TOKENS])[1:-1] for start in starts])


def _slices(content: bytes) -> Iterator[list[str]]:
    """Parse a compact JSON array of strings, some at a time."""
    start = 1
    search_from = _SLICE_BYTES
    while (quote := content.find(b'","', search_from)) >= 0:
        try:
            tokens = orjson.loads(b"[%b]" % content[start : quote + 1])
        except orjson.JSONDecodeError:  # that quote ends no token: it is escaped, or it begins the token ","
            search_from = quote + 1
            continue
        yield tokens
        start = quote + 2
        search_from = start + _SLICE_BYTES
    yield orjson.loads(b"[" + content[start:])


def _encoded_tokens(content: bytes) -> list[bytes]:
    return [token.encode() for token in orjson.loads(content)]
