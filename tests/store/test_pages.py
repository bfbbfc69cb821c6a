"""Pages and overflow, held against plain dictionaries and lists under random writes."""

import random
from array import array
from collections import defaultdict

import numpy as np
import pytest

from neardup_app.store.index import pages
from neardup_app.store.index.addressing import addresses
from neardup_app.store.index.entries import CROWDED, MAX_IN_PAGE
from neardup_app.store.index.overflow import CHUNK_SIZE, OverflowBucket
from neardup_app.store.index.pages import Entries


def as_entries(pairs):
    keys = np.array([key for key, _ in pairs], np.uint64)
    numbers = np.array([number for _, number in pairs], np.int64)
    return Entries(keys, numbers)


class PagedIndex:
    """The real pages, kept in a dictionary by page number. Entries come and go as pairs of index key and number."""

    def __init__(self):
        self.stored = {}
        self.page_count = pages.MIN_PAGES

    def write(self, added, removed, new_page_count):
        """Apply a write, and return the spilled entries in order."""
        touched = pages.touched_pages(as_entries(added + removed).keys, self.page_count, new_page_count)
        old_pages = self.read(touched)
        new_pages, spilled = pages.rewrite(old_pages, touched, new_page_count, as_entries(added), as_entries(removed))
        self.stored.update(zip(touched.tolist(), new_pages.row_bytes(), strict=True))
        self.page_count = new_page_count
        return sorted(zip(spilled.keys.tolist(), spilled.numbers.tolist(), strict=True))

    def buckets(self, keys):
        keys = np.array(keys, np.uint64)
        read = self.read(addresses(keys, self.page_count))
        numbers, spans = pages.find(read.values, read.bounds, np.arange(len(keys)), keys)
        return [CROWDED if size < 0 else numbers[start:end].tolist() for start, end, size in spans]

    def read(self, page_numbers):
        return pages.join_pages([self.stored.get(page_number) for page_number in page_numbers.tolist()])


class PlainIndex:
    """What the pages should hold: a set of document numbers for each index key that is not crowded."""

    def __init__(self):
        self.members = defaultdict(set)
        self.crowded_keys = set()

    def write(self, added, removed):
        """Apply a write, and return the spilled entries in order."""
        for key, number in removed:
            self.members[key].remove(number)
        for key, number in added:
            self.members[key].add(number)
        self.crowded_keys |= {key for key, numbers in self.members.items() if len(numbers) > MAX_IN_PAGE}
        spilled = []
        for key in self.crowded_keys:
            spilled += [(key, number) for number in self.members.pop(key, ())]
        return sorted(spilled)

    def buckets(self, keys):
        return [CROWDED if key in self.crowded_keys else sorted(self.members[key]) for key in keys]

    def entries(self):
        return sorted((key, number) for key, numbers in self.members.items() for number in numbers)


@pytest.mark.parametrize("seed", range(5))
def test_pages_agree_with_a_dictionary_as_they_split_and_merge(seed):
    rng = random.Random(seed)
    index = PagedIndex()
    model = PlainIndex()
    keys = [rng.getrandbits(40) for _ in range(500)]
    popular_keys = keys[:2]
    for step in range(30):
        added = []
        for offset in range(rng.randrange(600)):
            key = rng.choice(rng.choice([popular_keys, keys]))
            added.append((key, 1000 * step + offset))
        present = model.entries()
        removed = rng.sample(present, len(present) // 3)
        new_page_count = rng.choice([index.page_count, rng.randrange(256, 3000)])

        assert index.write(added, removed, new_page_count) == model.write(added, removed)
        assert index.buckets(keys) == model.buckets(keys)
        assert not any(page for page_number, page in index.stored.items() if page_number >= new_page_count)


def test_a_crowded_bucket_agrees_with_a_list_and_reads_only_what_it_needs():
    rng = random.Random(1)
    key = 7
    stored = {}
    members = []
    for step in range(40):
        removed = rng.sample(members, len(members) // rng.choice([1, 2, 50, 50, 50]))
        added = list(range(1000 * step, 1000 * step + rng.randrange(700)))
        members = sorted(set(members) - set(removed)) + added

        bucket = OverflowBucket(key, stored.get(key.to_bytes(8, "little")))
        needed_chunks = {*bucket.chunks_holding(removed), *bucket.newest_chunks(len(removed) + 1)}
        for chunk_id in needed_chunks:
            bucket.chunks[chunk_id] = array("I", stored[bucket.chunk_field(chunk_id)])
        bucket.remove(removed)
        bucket.add(added)
        stored.update(bucket.stored_fields())
        stored = {field: value for field, value in stored.items() if value}

        chunks = [stored[bucket.chunk_field(chunk_id)] for chunk_id in bucket.newest_chunks(len(members))]
        directory_count = 1 if members else 0
        assert np.frombuffer(b"".join(chunks), np.uint32).tolist() == members
        assert len(stored) == len(chunks) + directory_count
        assert bucket.size == len(members)
        assert all(len(chunk) <= 4 * CHUNK_SIZE for chunk in chunks)
        assert len(bucket.newest_chunks(1)) == min(1, len(members))


@pytest.mark.parametrize("seed", range(3))
def test_a_crowded_bucket_takes_members_in_any_order(seed):
    rng = random.Random(seed)
    stored, members = {}, set()
    for _ in range(40):
        removed = rng.sample(range(20_000), rng.choice([0, 50, 19_000]))  # most are no members, as those in the log
        start = rng.randrange(19_000)
        added = sorted(set(rng.sample(range(start, start + 1000), rng.choice([1, 30, 700]))) - members)
        members = members - set(removed) | set(added)

        bucket = OverflowBucket(7, stored.get((7).to_bytes(8, "little")))
        for change, numbers in ((bucket.remove, removed), (bucket.add, added)):
            for chunk_id in bucket.chunks_holding(numbers) - bucket.chunks.keys():
                bucket.chunks[chunk_id] = array("I", stored[bucket.chunk_field(chunk_id)])
            change(numbers)
        stored = {field: value for field, value in (stored | dict(bucket.stored_fields())).items() if value}

        chunks = [stored[bucket.chunk_field(chunk_id)] for chunk_id in bucket.newest_chunks(len(members))]
        assert np.frombuffer(b"".join(chunks), np.uint32).tolist() == sorted(members)
        assert len(stored) == len(chunks) + bool(members)
        assert bucket.size == len(members)
        assert all(len(chunk) <= 4 * CHUNK_SIZE for chunk in chunks)
