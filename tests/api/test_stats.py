from collections import Counter

import pytest
import redis

from tests import corpus, plain
from tests.servers import refusal


def test_frequent_shingles_are_within_their_bound(service, name):
    documents = [
        {
            "id": number,
            "text": f"{corpus.text(number, 30)} All rights reserved. " + "Subscribe to Straße " * (number % 3),
        }
        for number in range(3000)
    ]
    service.load(name, documents)
    service.load(name, documents[:100])
    exact = Counter(" ".join(shingle) for each in documents for shingle in plain.shingles(each["text"]))
    reply = service.call("GET", f"collections/{name}/frequent-shingles", params={"limit": 6})
    assert {each["text"] for each in reply["shingles"]} == {text for text, _ in exact.most_common(6)}
    assert all(0 <= each["count"] - exact[each["text"]] <= reply["error_bound"] for each in reply["shingles"])
    assert reply["documents_counted"] == 3000
    assert reply["error_bound"] == pytest.approx(5e-5 * exact.total(), abs=1)


@pytest.mark.parametrize(
    ("settings", "content", "expected"),
    [
        ({"preset": "short"}, {"text": "A-b cd"}, ["a b ", " b c", "b cd"]),
        ({}, {"text": "Hi!"}, ["hi"]),
        ({"passages": True}, {"text": "a b c d"}, ["a b c", "b c d"]),
        ({}, {"text": "! ?"}, ["!?"]),
        ({"shingle": {"unit": "token"}}, {"tokens": ["Up", 7]}, ["Up", "7"]),
    ],
)
def test_every_kind_of_shingle_is_readable(service, name, settings, content, expected):
    service.create(name, **settings)
    assert service.call("GET", f"collections/{name}/frequent-shingles")["shingles"] == []
    service.add(name, "a", **content)
    found = service.call("GET", f"collections/{name}/frequent-shingles")["shingles"]
    assert found == [{"text": text, "count": 1} for text in expected]


def test_frequent_shingles_need_text_and_counting(service, name, path):
    service.create(name, store_text=False)
    service.create(f"{name}.off", count_min=None)
    assert refusal(service.get(f"{path}/frequent-shingles")) == (409, "text_not_stored")
    assert refusal(service.get(f"{path}.off/frequent-shingles")) == (409, "not_enabled")


def test_each_estimate_is_near_the_exact_value(service, name, path):
    assert service.create(name, shards=2)["documents"] == 0
    assert service.get(f"{path}/stats").json()["memory"]["redis_bytes"] < 2000
    distinct = corpus.unrelated(9000, words=8)
    offered = []
    for number, document in enumerate(distinct):
        offered.append(document)
        if number % 3 == 0:
            offered.append({"text": document["text"]})
    results = []
    for start in range(0, len(offered), 1000):
        results += service.load(name, offered[start : start + 1000], on_duplicate="skip")
        stats = service.get(f"{path}/stats").json()
    share = sum(result["status"] == "skipped" for result in results[-10_000:]) / 10_000
    assert stats["documents"] == 9000
    assert stats["distinct_texts"]["estimate"] == pytest.approx(9000, rel=3 * stats["distinct_texts"]["relative_error"])
    assert stats["recent_duplicates"]["writes"] == 10_000
    assert abs(stats["recent_duplicates"]["share"] - share) <= stats["recent_duplicates"]["error"] < 0.01


def test_crowded_buckets_and_sampled_pairs(service, name, path):
    documents = corpus.families(20, 3)
    texts = {each["id"]: each["text"] for each in documents}
    service.load(name, documents, matches=True)
    service.load(name, [{"id": f"same{number}", "text": "one and the same"} for number in range(50)])
    service.delete(f"{path}/documents/f0-0")
    stats = service.get(f"{path}/stats").json()
    assert {(bucket["documents"], bucket["example"]) for bucket in stats["crowded_buckets"]} == {(50, "same49")}
    assert sum(each["seen"] for each in stats["sampled_pairs"]) == 60
    for each in stats["sampled_pairs"]:
        assert each["pairs"]
        for pair in each["pairs"]:
            assert "f0-0" not in (pair["a"], pair["b"])
            assert pair["similarity"] == plain.similarity(texts[pair["a"]], texts[pair["b"]])
            assert each["low"] <= pair["similarity"] <= each["high"]


def test_sampled_memory_is_near_the_exact_figure(service, name, path):
    with redis.Redis(unix_socket_path=service.embedded["socket"]) as client:
        before = set(client.scan_iter("*:documents"))
        service.load(name, [{"text": corpus.text(number, 5 + number % 100)} for number in range(25_000)])
        memory = service.get(f"{path}/stats").json()["memory"]
        (redis_key,) = set(client.scan_iter("*:documents")) - before
        shard_keys = client.scan_iter(redis_key.replace(b"documents", b"*"))
        exact = sum(client.memory_usage(each, samples=0) for each in shard_keys)
    assert memory["relative_error"] > 0
    assert memory["redis_bytes"] == pytest.approx(exact, rel=3 * memory["relative_error"])
    service.delete(path)
