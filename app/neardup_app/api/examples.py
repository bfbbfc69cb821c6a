"""One example of each reply, for the API reference. A test validates them against the schemas."""

TEXT = "The harbour ferry will run every twenty minutes from Monday, the port authority said."
EDITED = "The harbour ferry will run every twenty minutes from Monday, the port authority said today."

COLLECTION = {
    "name": "news",
    "preset": "default",
    "shingle": {"unit": "word", "size": 3},
    "threshold": 0.7,
    "recall": 0.99,
    "bands": 17,
    "rows": 4,
    "hashes": 68,
    "store_text": True,
    "ttl_seconds": None,
    "shards": 1,
    "passages": False,
    "signature": None,
    "count_min": {"epsilon": 0.00005, "delta": 0.02},
    "documents": 2,
    "boilerplate_shingles": 0,
    "created_at": "2026-01-05T09:00:00+00:00",
    "format": 1,
}
DOCUMENT = {"id": "ferry", "text": TEXT, "metadata": {"desk": "city"}}
MATCH = {"id": "ferry", "similarity": 0.923, "exact": True, "metadata": {"desk": "city"}}
ADDED = {"id": "ferry-2", "status": "created", "matches": [MATCH], "truncated": False}
ANSWER = {"matches": [MATCH], "truncated": False, "expected_recall": 0.9906}
PASSAGE = {"a_start": 0, "a_end": 84, "b_start": 0, "b_end": 84}
COMPARISON = {"similarity": 0.923, "a_in_b": 1.0, "b_in_a": 0.923, "passages": [PASSAGE]}
SOURCE = {"id": "ferry", "containment": 0.93, "source_containment": 1.0, "passages": [PASSAGE], "metadata": {}}
PLAN = {
    "threshold": 0.7,
    "bands": 17,
    "rows": 4,
    "hashes": 68,
    "recall": 0.9906,
    "curve": [{"similarity": 0.5, "chance": 0.666}],
}
FREQUENT = {
    "shingles": [{"text": "the port authority", "count": 2}],
    "documents_counted": 2,
    "error_bound": 1,
    "confidence": 0.98,
}
PAIR = {"a": "ferry", "b": "ferry-2", "similarity": 0.923}
CLUSTER = {"keep": "ferry", "duplicates": [{"id": "ferry-2", "similarity": 0.923}]}
STATS = {
    "documents": 2,
    "memory": {"redis_bytes": 4200, "bytes_per_document": 2100, "relative_error": 0},
    "shards": [{"documents": 2, "pages": 256, "entries": 38, "log_entries": 0, "prefilter": None}],
    "crowded_buckets": [],
    "distinct_texts": {"estimate": 2, "relative_error": 0.0081},
    "recent_duplicates": {"writes": 2, "share": 0.5, "error": 0},
    "sampled_pairs": [{"low": 0.9, "high": 0.95, "seen": 1, "pairs": [PAIR]}],
}
JOB = {
    "id": "5f0c2d9e41b7a83c6d1e0f72",
    "kind": "clusters",
    "collection": "news",
    "request": {"kind": "clusters"},
    "status": "running",
    "progress": {"done": 1200, "total": 20000},
    "created_at": "2026-01-05T09:30:00+00:00",
    "finished_at": None,
    "summary": None,
    "error": None,
}
