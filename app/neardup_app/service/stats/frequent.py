"""The most frequent shingles. Count-Min holds the counts; a sample of documents supplies the words."""

from typing import Any

import numpy as np
import orjson

from neardup.errors import InputError
from neardup.measures.recipe import Recipe
from neardup.sketches.count_min import CountMin
from neardup.text.words import split_words
from neardup_app.service.context import Context
from neardup_app.service.stats.sampling import require_text, sample_contents
from neardup_app.store.collection import Collection
from neardup_app.threads import HEAVY, offload

SAMPLE = 2000
"""A shingle held by one document in 200 escapes a sample of this size once in 20,000 times."""


async def frequent_shingles(context: Context, name: str, limit: int) -> dict[str, Any]:
    async def read(collection: Collection) -> dict[str, Any]:
        require_text(collection)
        if not (size := collection.settings.count_min):
            raise InputError("not_enabled", f"{name!r} does not count shingles. Rebuild it with `count_min` set.")
        contents = await sample_contents(collection, SAMPLE)
        counts = await context.stats_buffer.read_counts(collection)
        return {
            "shingles": await offload(HEAVY, _heaviest, collection.recipe, contents, counts.sketch, limit),
            "documents_counted": counts.documents,
            "error_bound": counts.sketch.error,
            "confidence": 1 - size.delta,
        }

    return await context.catalog.using(name, read)


def _heaviest(recipe: Recipe, contents: list[bytes], sketch: CountMin, limit: int) -> list[dict[str, Any]]:
    sets = recipe.shingle(contents).sets
    shingles, first = np.unique(sets.values, return_index=True)
    counts = sketch.estimate(shingles)
    # Shingles of equal count stay in the order of the text, so that a footer can be read down the list.
    best = np.lexsort((first, -counts))[:limit]
    rows = np.searchsorted(sets.bounds, first[best], "right") - 1
    texts: dict[int, str] = {}
    for row in set(rows.tolist()):
        texts |= _spell(recipe, contents[row], shingles[best[rows == row]].tolist())
    return [{"text": texts[int(shingles[index])], "count": int(counts[index])} for index in best]


def _spell(recipe: Recipe, content: bytes, shingles: list[int]) -> dict[int, str]:
    """The normalised text of some shingles of one document."""
    sequence = recipe.sequence(content)
    places = {shingle: int(np.argmax(sequence == np.uint64(shingle))) for shingle in shingles}
    if recipe.unit == "token":
        tokens = orjson.loads(content)
        return {shingle: tokens[place] for shingle, place in places.items()}
    words = split_words(content.decode())
    count = len(words.hashes)
    if not count:
        return dict.fromkeys(shingles, "".join(content.decode().split())[:200])
    if recipe.unit == "char":
        joined = " ".join(map(words.word, range(count)))
        return {shingle: joined[place : place + recipe.size] for shingle, place in places.items()}
    spans = {shingle: range(place, min(count, place + recipe.size)) for shingle, place in places.items()}
    return {shingle: " ".join(map(words.word, span)) for shingle, span in spans.items()}
