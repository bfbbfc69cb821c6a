"""The unit `token`: the caller has cut the document up, and each token is a shingle. Its content is a JSON array."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import orjson

from neardup.errors import InputError, MalformedValueError
from neardup.kernels.arrays import U64
from neardup.kernels.hashing import hash_strings
from neardup.measures.jaccard import ShingleMeasure
from neardup.text.shingles import Shingled, shingle_tokens

_TOKEN_TYPES = {str, int}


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
            return orjson.dumps(list(map(str, tokens)))
        except TypeError:
            raise InputError("invalid_text", "A token holds a lone surrogate. Remove it.") from None

    def restore(self, content: bytes) -> dict[str, Any]:
        return {"tokens": orjson.Fragment(content)}

    def shingle(self, contents: Sequence[bytes]) -> Shingled:
        return shingle_tokens([_encoded_tokens(content) for content in contents])

    def sequence(self, content: bytes) -> U64:
        return hash_strings(_encoded_tokens(content))

    def spell(self, content: bytes, positions: Sequence[int]) -> list[str]:
        tokens = orjson.loads(content)
        return [tokens[position] for position in positions]


def _encoded_tokens(content: bytes) -> list[bytes]:
    return [token.encode() for token in orjson.loads(content)]
