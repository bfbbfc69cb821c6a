"""The unit `signature`: the caller brings a MinHash made by datasketch. Its content is the little-endian values."""

import struct
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, get_args

import numpy as np

from neardup.errors import InputError, MalformedValueError, describe_unknown_name
from neardup.kernels.arrays import U8, Floats, Ragged, join_bytes, stack_rows
from neardup.kernels.hashing import hash_strings
from neardup.measures.jaccard import MinHashMeasure, estimate_jaccard
from neardup.measures.protocol import Features, Hashed, Pairs

Scheme = Literal["affine32", "affine64", "legacy"]

_MINHASH_ATTRIBUTES = ("hashvalues", "scheme", "seed")


@dataclass(frozen=True, kw_only=True)
class SignatureMeasure(MinHashMeasure):
    """The shingles are not known, so the best score is the share of values that two signatures have in common."""

    content_fields: ClassVar[tuple[str, ...]] = ("signature",)
    sketch_is_content: ClassVar[bool] = True

    scheme: Scheme
    seed: int

    @property
    def unit(self) -> str:
        return "signature"

    @property
    def sketch_bytes(self) -> int:
        return self.hashes * self._value_bytes

    def parse(self, document: Mapping[str, Any]) -> bytes:
        values = document["signature"]
        if isinstance(values, dict):
            self._check_origin(values)
            values = values.get("hashvalues")
        if not isinstance(values, list) or not set(map(type, values)) <= {int}:
            detail = "`signature` is an array of integers: a MinHash's `hashvalues`."
            raise MalformedValueError("invalid_signature", detail)
        self._check_values(values)
        return struct.pack(self._struct_format, *values)

    def restore(self, content: bytes) -> dict[str, Any]:
        return {"signature": list(struct.unpack(self._struct_format, content))}

    def hash(self, contents: Sequence[bytes]) -> Hashed:
        sketches = stack_rows(contents, self.sketch_bytes)
        values = sketches.view(f"<u{self._value_bytes}").astype(np.uint32)  # of a 64-bit value, the low half
        return Hashed(values, hash_strings(contents), sketches, self.features(contents))

    def features(self, contents: Sequence[bytes]) -> Features:
        joined = join_bytes(contents)
        return Ragged(joined.values.copy(), joined.bounds)  # writable, like the sketches that the kernel is built for

    def score(self, queries: Features, candidates: Features, pairs: Pairs) -> Floats:
        shape = (-1, self.sketch_bytes)
        return self.estimate(queries.values.reshape(shape), candidates.values.reshape(shape), pairs)

    def estimate(self, queries: U8, candidates: U8, pairs: Pairs) -> Floats:
        return estimate_jaccard(queries, candidates, *pairs, self._value_bytes)

    @property
    def _value_bytes(self) -> int:
        return 8 if self.scheme == "affine64" else 4

    @property
    def _struct_format(self) -> str:
        return f"<{self.hashes}{'Q' if self._value_bytes == 8 else 'I'}"

    def _check_origin(self, minhash: dict[str, Any]) -> None:
        """Check the scheme and the seed that came with a signature. Either may be left out."""
        for name in minhash:
            if name not in _MINHASH_ATTRIBUTES:
                raise InputError("unknown_field", f"signature: {describe_unknown_name(name, _MINHASH_ATTRIBUTES)}")
        scheme, seed = minhash.get("scheme"), minhash.get("seed")
        if scheme is not None and scheme not in get_args(Scheme):
            detail = f"The signature's `scheme` is one of {', '.join(get_args(Scheme))}."
            raise MalformedValueError("invalid_signature", detail)
        if seed is not None and type(seed) is not int:
            raise MalformedValueError("invalid_signature", "The signature's `seed` is a whole number.")
        for name, given, expected in (("scheme", scheme, self.scheme), ("seed", seed, self.seed)):
            if given is not None and given != expected:
                detail = f"The signature's {name} is {given!r}, and the collection's is {expected!r}."
                raise InputError("invalid_signature", f"{detail} Signatures compare only if these are equal.")

    def _check_values(self, values: list[int]) -> None:
        if len(values) != self.hashes:
            detail = f"The signature has {len(values)} values, and the collection's `hashes` is {self.hashes}."
            raise InputError("invalid_signature", f"{detail} Create it with `hashes` equal to your `num_perm`.")
        bits = 8 * self._value_bytes
        largest_possible = (1 << bits) - 1
        is_out_of_range = min(values) < 0 or max(values) > largest_possible
        is_from_32_bit_scheme = bits == 64 and max(values) < 1 << 32
        if is_out_of_range or is_from_32_bit_scheme:
            detail = f"The values are not {bits}-bit ones, as those of the scheme {self.scheme!r} are."
            raise InputError("invalid_signature", f"{detail} Create the collection with your MinHash's scheme.")
        if min(values) == largest_possible:
            raise InputError("no_text", "The signature is that of an empty MinHash, which nothing is similar to.")
