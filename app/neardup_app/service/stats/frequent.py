"""List the most frequent shingles. Count-Min holds the counts, and a sample of documents supplies the words."""

from typing import Any

import numpy as np

from neardup.errors import InputError
from neardup.measures.jaccard import ShingleMeasure
from neardup.sketches.count_min import CountMin
from neardup_app.service.context import Context
from neardup_app.service.stats.sampling import require_shingles, require_stored_content, sample_contents
from neardup_app.store.collection import Collection
from neardup_app.threads import in_thread

SAMPLE_DOCUMENTS = 2000
"""A shingle held by one document in 200 escapes a sample of this size once in 20,000 times."""


async def frequent_shingles(context: Context, name: str, limit: int) -> dict[str, Any]:
    async def read(collection: Collection) -> dict[str, Any]:
        require_stored_content(collection)
        measure = require_shingles(collection.measure)
        sketch_size = collection.settings.count_min
        if sketch_size is None:
            raise InputError("not_enabled", f"{name!r} does not count shingles. Rebuild it with `count_min` set.")
        contents = await sample_contents(collection, SAMPLE_DOCUMENTS)
        counts = await context.stats_buffer.read_counts(collection)
        return {
            "shingles": await in_thread(_most_frequent, measure, contents, counts.sketch, limit),
            "documents_counted": counts.documents,
            "error_bound": counts.sketch.error,
            "confidence": 1 - sketch_size.delta,
        }

    return await context.catalog.using(name, read)


def _most_frequent(
    measure: ShingleMeasure, contents: list[bytes], sketch: CountMin, limit: int
) -> list[dict[str, Any]]:
    sets = measure.features(contents)
    shingles, first_places = np.unique(sets.values, return_index=True)
    counts = sketch.estimate(shingles)
    # Shingles of equal count stay in the order of the text, so that a footer can be read down the list.
    best = np.lexsort((first_places, -counts))[:limit]
    shingles, counts = shingles[best], counts[best]
    first_holders = np.searchsorted(sets.bounds, first_places[best], "right") - 1

    spellings: dict[int, str] = {}
    for row in set(first_holders.tolist()):
        held = shingles[first_holders == row]
        sequence = measure.sequence(contents[row])
        positions = [int(np.argmax(sequence == shingle)) for shingle in held]
        spellings.update(zip(held.tolist(), measure.spell(contents[row], positions), strict=True))
    return [
        {"text": spellings[shingle], "count": count}
        for shingle, count in zip(shingles.tolist(), counts.tolist(), strict=True)
    ]
