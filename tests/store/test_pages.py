import random
from array import array
from collections import defaultdict

import numpy as np
import pytest

from neardup_app.store.index import pages
from neardup_app.store.index.overflow import CHUNK, OverflowBucket
from neardup_app.store.index.pages import CROWDED, MAX_IN_PAGE, Entries


def entries(pairs):
    return Entries(np.array([key for key, _ in pairs], np.uint64), np.array([number for _, number in pairs], np.int64))


@pytest.mark.parametrize("seed", range(5))
def test_pages_agree_with_a_dictionary_as_they_split_and_merge(seed):
    rng, stored, model, crowded, count = random.Random(seed), {}, defaultdict(set), set(), pages.MIN_PAGES
    keys = [rng.getrandbits(40) for _ in range(500)]
    for step in range(30):
        added = [(rng.choice(keys[: rng.choice([2, 500])]), 1000 * step + index) for index in range(rng.randrange(600))]
        present = sorted((key, number) for key, numbers in model.items() for number in numbers)
        removed = rng.sample(present, len(present) // 3)
        new_count = rng.choice([count, rng.randrange(256, 3000)])
        touched = pages.touched_pages(entries(added + removed).keys, count, new_count)
        current = pages.join_pages([stored.get(page) for page in touched.tolist()])
        rewritten, spilled = pages.rewrite(current, touched, new_count, entries(added), entries(removed))
        stored.update(zip(touched.tolist(), rewritten.row_bytes(), strict=True))
        count = new_count

        for key, number in removed:
            model[key].remove(number)
        for key, number in added:
            model[key].add(number)
        crowded |= {key for key, numbers in model.items() if len(numbers) > MAX_IN_PAGE}
        expected = sorted((key, number) for key in crowded for number in model.pop(key, ()))
        assert sorted(zip(spilled.keys.tolist(), spilled.numbers.tolist(), strict=True)) == expected

        asked = np.array(keys, np.uint64)
        read = pages.join_pages([stored.get(page) for page in pages.addresses(asked, count).tolist()])
        numbers, spans = pages.find(*read, np.arange(len(keys)), asked)
        found = [CROWDED if size < 0 else numbers[start:end].tolist() for start, end, size in spans]
        assert found == [CROWDED if key in crowded else sorted(model[key]) for key in keys]
        assert not any(page for number, page in stored.items() if number >= count)


def test_a_crowd_agrees_with_a_list_and_reads_only_what_it_needs():
    rng, stored, model = random.Random(1), {}, []
    for step in range(40):
        crowd = OverflowBucket(7, stored.get((7).to_bytes(8, "little")))
        gone = rng.sample(model, len(model) // rng.choice([1, 2, 50, 50, 50]))
        new = list(range(1000 * step, 1000 * step + rng.randrange(700)))
        for first in {*crowd.chunks_holding(gone), *crowd.newest_chunks(len(gone) + 1)}:
            crowd.chunks[first] = array("I", stored[crowd.chunk_field(first)])
        crowd.remove(gone)
        crowd.append(new)
        stored = {field: value for field, value in (stored | dict(crowd.stored())).items() if value}
        model = sorted(set(model) - set(gone)) + new
        chunks = [stored[crowd.chunk_field(first)] for first in crowd.newest_chunks(len(model))]
        assert np.frombuffer(b"".join(chunks), np.uint32).tolist() == model
        assert len(stored) == len(chunks) + bool(model)
        assert len(crowd) == len(model)
        assert all(len(chunk) <= 4 * CHUNK for chunk in chunks)
        assert len(crowd.newest_chunks(1)) == bool(model)
