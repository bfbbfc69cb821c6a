"""How many recent writes were duplicates, and a sample of the similar pairs that were seen. A stored part is JSON."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field

import orjson

from neardup.sketches.dgim import SlidingCount
from neardup.sketches.reservoir import PairSample
from neardup_app.store.collection import Collection
from neardup_app.store.statistics.parts import Parts

RECENT_WRITES = 10_000


@dataclass
class Activity:
    """Sliding counts do not merge. So a worker's part lists its writes, and merging feeds them to the one count."""

    duplicates: SlidingCount = field(default_factory=lambda: SlidingCount(RECENT_WRITES))
    uncounted_writes: list[bool] = field(default_factory=list)
    """For each write that `duplicates` has not seen yet, oldest first, whether it had a match."""
    pairs: PairSample = field(default_factory=PairSample)

    @classmethod
    def decode(cls, parts: Sequence[bytes]) -> "Activity":
        """Merge some stored parts, which are given oldest first."""
        total = cls()
        writes = []
        for part in map(orjson.loads, parts):
            if part["duplicates"]["position"]:  # only the result of an earlier merge has a count
                total.duplicates = SlidingCount(**part["duplicates"])
            writes += part["bits"]
            total.pairs.merge(PairSample(**part["pairs"]))
        total.duplicates.extend(writes[-RECENT_WRITES:])
        return total

    def encode(self) -> bytes:
        writes = self.uncounted_writes[-RECENT_WRITES:]
        return orjson.dumps({"duplicates": asdict(self.duplicates), "bits": writes, "pairs": self.pairs})

    def merge_earlier(self, earlier: "Activity") -> None:
        """Take in what the same worker noted before this."""
        self.uncounted_writes = (earlier.uncounted_writes + self.uncounted_writes)[-RECENT_WRITES:]
        self.pairs.merge(earlier.pairs)


def stored_activity(collection: Collection) -> Parts:
    def merge(parts: list[bytes]) -> bytes:
        return Activity.decode(parts).encode()

    return Parts(collection, collection.shards[0].keys.activity, merge)
