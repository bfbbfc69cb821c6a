"""What every measure provides. The index, the scorer and the store know a measure by this protocol alone."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, NamedTuple, Protocol

from neardup.kernels.arrays import U8, U32, U64, Flags, Floats, Ints, Ragged

Features = Ragged[Any]
"""What exact scores are computed from, such as shingle hashes. A blank document has an empty row."""


class Pairs(NamedTuple):
    """Pairs of documents, each given as a row among the queries and a row among the candidates."""

    queries: Ints
    candidates: Ints

    def take(self, chosen: Ints | Flags) -> "Pairs":
        return Pairs(self.queries[chosen], self.candidates[chosen])


class Hashed(NamedTuple):
    """All that a measure computes from some contents. Each field has one row for each document."""

    values: U32
    """Of shape (documents, signature_count * hashes): the locality-sensitive hashes, which make the bands."""
    digests: U64
    """Equal only for documents that the measure cannot tell apart, so that they score 1."""
    sketches: U8
    """Of shape (documents, the measure's `sketch_bytes`)."""
    features: Features


class Measure(Protocol):
    """A kind of similarity: how a document is parsed, stored, hashed and scored.

    A document's content is the bytes that `parse` makes of it. Contents, hashes and sketches are stored, so a released
    measure must never change how it makes them. Two measures are equal if they hash every content alike.
    """

    content_fields: ClassVar[tuple[str, ...]]
    """The fields of a document that `parse` reads. The first is required, unless it `reads_metadata`."""
    reads_metadata: ClassVar[bool]
    """Whether `parse` takes the content from the document's metadata too."""
    sketch_is_content: ClassVar[bool]
    """Whether the sketch holds the whole content, so that nothing else need be stored."""

    @property
    def unit(self) -> str:
        """The name by which settings choose this measure."""

    @property
    def signature_count(self) -> int:
        """How many signatures a document has. Each is banded by the plan, and a match in any makes a candidate."""

    @property
    def sketch_bytes(self) -> int: ...

    def parse(self, document: Mapping[str, Any]) -> bytes:
        """Check the document's content fields and return its content, or raise `InputError`."""

    def restore(self, content: bytes) -> dict[str, Any]:
        """Return the fields that `parse` would turn into this content, ready to be written as JSON."""

    def hash(self, contents: Sequence[bytes]) -> Hashed:
        """Compute the hashes, the digest, the sketch and the features of each content."""

    def features(self, contents: Sequence[bytes]) -> Features:
        """Compute the features alone, for stored documents whose keys and sketches are known."""

    def collision_chance(self, similarity: float) -> float:
        """Return the chance that two documents of this similarity agree in one hash, from which bands are planned."""

    def score(self, queries: Features, candidates: Features, pairs: Pairs) -> Floats:
        """Compute the exact similarity of each pair."""

    def estimate(self, queries: U8, candidates: U8, pairs: Pairs) -> Floats:
        """Estimate the similarity of each pair from sketches. Equal sketches give exactly 1."""

    def least_estimates(self, thresholds: Floats) -> Floats:
        """Return, for each threshold, the estimate below which a pair is not worth verifying."""
