"""Everything that decides a document's hashes, and the one path from content to keys and sketch."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np
import orjson

from neardup.kernels.arrays import U8, U32, U64, Ints, Sets, concatenate_sets
from neardup.kernels.hashing import hash_strings
from neardup.lsh.banding import band_keys, byte_sketches
from neardup.measures.jaccard import least_estimate
from neardup.sketches.minhash import minhash
from neardup.text.boilerplate import Boilerplate
from neardup.text.shingles import Shingled, TextUnit, shingle_sequence, shingle_texts, shingle_tokens
from neardup.text.words import encode

Unit = Literal["word", "char", "token", "signature"]


class Signed(NamedTuple):
    """A batch of documents, ready to be indexed or looked up. Each array has one row a document."""

    keys: U64
    sketches: U8
    sets: Sets | None
    """None where only sketches are known, so that scores are estimates."""

    @classmethod
    def join(cls, parts: Sequence["Signed"]) -> "Signed":
        sets = concatenate_sets([part.sets for part in parts if part.sets]) if parts[0].sets else None
        return cls(
            np.concatenate([part.keys for part in parts]), np.concatenate([part.sketches for part in parts]), sets
        )

    def take(self, rows: Ints) -> "Signed":
        return Signed(self.keys[rows], self.sketches[rows], self.sets.take(rows) if self.sets else None)


@dataclass(frozen=True)
class Recipe:
    """A document's content is bytes: UTF-8 text, a JSON array of tokens, or a signature's little-endian values."""

    unit: Unit
    size: int
    bands: int
    rows: int
    hashes: int
    width: int = 1
    """Bytes of sketch per hash. A signature that a user brings is kept whole."""
    boilerplate: Boilerplate | None = field(default=None, compare=False)

    @property
    def empty_content(self) -> bytes:
        return b"[]" if self.unit == "token" else bytes(self.hashes * self.width if self.unit == "signature" else 0)

    def sign(self, contents: Sequence[bytes]) -> Signed:
        if self.unit == "signature":
            return self._adopt(contents)
        sets, digests = self.shingle(contents)
        signatures = minhash(sets, self.hashes)
        return Signed(band_keys(signatures, digests, self.bands, self.rows), byte_sketches(signatures), sets)

    def shingle(self, contents: Sequence[bytes]) -> Shingled:
        if self.unit in ("word", "char"):
            shingled = shingle_texts(contents, self.unit, self.size)
        else:
            shingled = shingle_tokens([[token.encode() for token in orjson.loads(content)] for content in contents])
        return shingled._replace(sets=self.boilerplate.strip(shingled.sets)) if self.boilerplate else shingled

    def sequence(self, content: bytes) -> U64:
        """The shingle at each position of one document, repeats and boilerplate included."""
        if self.unit in ("word", "char"):
            return shingle_sequence(content, self.unit, self.size)
        return hash_strings([token.encode() for token in orjson.loads(content)])

    def least_estimate(self, threshold: float, exact: bool) -> float:
        """What a candidate's sketch must score for it to be verified or, without verification, to match."""
        return least_estimate(threshold, self.hashes) if exact else threshold

    def _adopt(self, contents: Sequence[bytes]) -> Signed:
        shape = (len(contents), self.hashes * self.width)
        sketches = np.frombuffer(b"".join(contents), np.uint8).reshape(shape).copy()
        values = sketches.view(f"<u{self.width}").astype(np.uint32)
        return Signed(band_keys(values, hash_strings(contents), self.bands, self.rows), sketches, None)


def signatures(texts: Sequence[str], unit: TextUnit = "word", size: int = 3, hashes: int = 128) -> U32:
    """A MinHash signature for each text, as the rows of an array. A blank text has every value at its maximum.

    >>> first, second = signatures(["To be, or not to be", "to be or not to be!"])
    >>> float((first == second).mean())
    1.0
    """
    return minhash(shingle_texts([encode(text) for text in texts], unit, size).sets, hashes)
