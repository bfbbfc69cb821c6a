"""How many recent writes were duplicates, and a sample of the similar pairs that were seen. A part holds JSON."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, field

import orjson
import zstandard

from neardup.sketches.dgim import SlidingCount
from neardup.sketches.reservoir import PairSample
from neardup_app.store.collection import Collection
from neardup_app.store.statistics.parts import Parts, compress

RECENT_WRITES = 10_000

_EMPTY_BYTES = 2048
_BYTES_PER_WRITE = 8


@dataclass
class Activity:
    """Sliding counts do not merge. So a worker's part lists its writes, and merging feeds them to the one count."""

    duplicates: SlidingCount = field(default_factory=lambda: SlidingCount(RECENT_WRITES))
    uncounted_writes: list[bool] = field(default_factory=list)
    """For each write that `duplicates` has not seen yet, oldest first, whether it had a match."""
    pairs: PairSample = field(default_factory=PairSample)

    @classmethod
    def decode(cls, frames: Sequence[bytes]) -> "Activity":
        """Merge some stored parts, which are given oldest first."""
        total = cls()
        writes = []
        for frame in frames:
            part = orjson.loads(zstandard.decompress(frame))
            if part["duplicates"]["position"]:  # only the result of an earlier merge has a count
                total.duplicates = SlidingCount(**part["duplicates"])
            writes += part["bits"]
            total.pairs.merge(PairSample(**part["pairs"]))
        total.duplicates.extend(writes[-RECENT_WRITES:])
        return total

    @property
    def nbytes(self) -> int:
        """Estimate the memory that this takes."""
        return _EMPTY_BYTES + _BYTES_PER_WRITE * len(self.uncounted_writes) + self.pairs.nbytes

    def note_writes(self, had_match: Iterable[bool]) -> None:
        self.uncounted_writes.extend(had_match)
        del self.uncounted_writes[:-RECENT_WRITES]

    def encode(self) -> bytes:
        part = {"duplicates": asdict(self.duplicates), "bits": self.uncounted_writes, "pairs": self.pairs}
        return compress(orjson.dumps(part))

    def merge_earlier(self, earlier: "Activity") -> None:
        """Take in what the same worker noted before this."""
        self.uncounted_writes = (earlier.uncounted_writes + self.uncounted_writes)[-RECENT_WRITES:]
        self.pairs.merge(earlier.pairs)


def stored_activity(collection: Collection) -> Parts:
    def merge(frames: list[bytes]) -> bytes:
        return Activity.decode(frames).encode()

    return Parts(collection, collection.shards[0].keys.activity, merge)
