import random

import pytest
from datasketch import MinHash

from tests import corpus, plain
from tests.servers import refusal

STORY = corpus.text("story", 150)


@pytest.mark.parametrize("shards", [1, 4])
def test_matches_are_the_true_ones_best_first(service, name, shards):
    service.create(name, shards=shards)
    texts = {each["id"]: each["text"] for each in corpus.families(20, 4) + corpus.unrelated(20)}
    service.load(name, [{"id": document_id, "text": text} for document_id, text in texts.items()])
    truth = plain.similar_pairs(texts, 0.7)
    truth |= {(b, a): score for (a, b), score in truth.items()}
    results = service.search_many(name, [{"id": document_id} for document_id in texts])
    found = {}
    for document_id, result in zip(texts, results, strict=True):
        for match in result["matches"]:
            found[document_id, match["id"]] = match["similarity"]
    assert found == truth
    for result in results:
        scores = [match["similarity"] for match in result["matches"]]
        assert scores == sorted(scores, reverse=True)
        assert not result["truncated"]


def test_a_lower_threshold_only_adds_matches(service, name):
    service.load(name, [{"id": edits, "text": corpus.edited(STORY, edits, edits)} for edits in range(40)])
    earlier = []
    recall = 1.0
    for threshold in (1, 0.9, 0.7, 0.5, 0.3, 0.01):
        result = service.search(name, text=STORY, threshold=threshold, limit=100)
        assert result["matches"][: len(earlier)] == earlier
        assert all(match["similarity"] >= threshold for match in result["matches"])
        assert result["expected_recall"] <= recall
        earlier = result["matches"]
        recall = result["expected_recall"]
    assert len(earlier) > 15


def test_short_texts_and_other_scripts_match_only_their_like(service, name):
    texts = [
        "ok",
        "no",
        "👍",
        "👎",
        "!!!",
        "你好",
        "图书馆从下周一开始闭馆装修",
        "今天的天气非常适合出门散步",
        "شكرا",
        "مرحبا بكم في المدينة",
    ]
    assert all(service.add(name, text, text)["matches"] == [] for text in texts)
    assert all(service.found(name, text=f" {text.upper()}\n") == [text] for text in texts)
    assert service.found(name, text="图书馆从下周一开始闭馆装修了") == ["图书馆从下周一开始闭馆装修"]


def test_the_filter_comes_before_the_limit(service, name):
    documents = [
        {"id": number, "text": STORY, "metadata": {"n": number, "odd": number % 2 == 1}} for number in range(600)
    ]
    service.load(name, documents)
    assert service.found(name, text=STORY, filter={"n": 3.0}) == ["3"]
    assert service.found(name, text=STORY, filter={"odd": True}, limit=2) == ["1", "3"]
    assert service.found(name, text=STORY, filter={"odd": 1}) == []
    assert service.found(name, text=STORY, filter={"x": None}) == []


def test_a_flood_is_reported_and_hides_nobody(service, name):
    flood = corpus.flood(3000)
    others = corpus.unrelated(300)
    service.load(name, [*flood[:1500], *others, *flood[1500:]])
    result = service.search(name, text=flood[0]["text"])
    assert (result["matches"][0]["id"], len(result["matches"]), result["truncated"]) == ("t0", 10, True)
    results = service.search_many(name, [{"text": each["text"]} for each in others])
    for document, result in zip(others, results, strict=True):
        assert [match["id"] for match in result["matches"]] == [document["id"]]
    service.call("POST", f"collections/{name}/delete", {"ids": [each["id"] for each in flood[3:]]})
    result = service.search(name, text=flood[-1]["text"])
    assert ([match["id"] for match in result["matches"]], result["truncated"]) == (["t0", "t1", "t2"], False)


def test_without_text_scores_are_estimates(service, name, path):
    service.create(name, store_text=False)
    service.add(name, "a", STORY)
    edited = corpus.edited(STORY, 1, 3)
    (match,) = service.search(name, text=edited)["matches"]
    assert not match["exact"]
    assert match["similarity"] == pytest.approx(plain.similarity(STORY, edited), abs=4 * 0.03)
    assert service.search(name, text=STORY, threshold=1)["matches"][0]["similarity"] == 1
    assert "text" not in service.get(f"{path}/documents/a").json()


def test_tokens_are_a_set(service, name, path):
    service.create(name, shingle={"unit": "token"}, threshold=0.5)
    service.add(name, "a", tokens=["Up", "Jaws", 1917, "Heat", "Heat"])
    assert service.search(name, tokens=["1917", "Heat", "Jaws", "Up", "up"])["matches"][0]["similarity"] == 0.8
    assert refusal(service.post(f"{path}/query", json={"text": "Up"})) == (422, "wrong_unit")
    assert refusal(service.post(f"{path}/documents", json={"tokens": []})) == (422, "no_text")


def minhash(members, **options):
    signature = MinHash(**options)
    signature.update_batch([b"%d" % member for member in members])
    return signature


@pytest.mark.parametrize("scheme", ["affine32", "affine64", "legacy"])
def test_datasketch_signatures_score_as_in_datasketch(service, name, path, scheme):
    service.create(name, shingle={"unit": "signature"}, signature={"scheme": scheme})
    a = minhash(range(100), scheme=scheme)
    b = minhash(range(5, 100), scheme=scheme)
    c = minhash(range(200, 300), scheme=scheme)
    service.load(
        name, [{"id": "a", "signature": a.hashvalues.tolist()}, {"id": "c", "signature": c.hashvalues.tolist()}]
    )
    found = service.search(name, signature={"hashvalues": b.hashvalues.tolist(), "scheme": scheme, "seed": 1})
    assert found["matches"] == [{"id": "a", "similarity": a.jaccard(b), "exact": False, "metadata": {}}]
    assert service.get(f"{path}/documents/a").json()["signature"] == a.hashvalues.tolist()


def test_a_signature_of_the_wrong_length_or_scheme_is_refused(service, name, path):
    service.create(name, shingle={"unit": "signature"})
    values = minhash(range(9)).hashvalues.tolist()
    wide = minhash(range(9), scheme="affine64").hashvalues.tolist()
    for bad in (values[:64], wide, {"hashvalues": values, "scheme": "legacy"}, {"hashvalues": values, "seed": 2}):
        assert refusal(service.post(f"{path}/documents", json={"signature": bad})) == (422, "invalid_signature")


def test_a_batch_answers_in_order_as_single_queries_do(service, name):
    documents = corpus.families(10, 3)
    service.load(name, documents)
    rng = random.Random(1)
    queries = [{field: each[field], "limit": rng.choice([1, 5])} for each in documents for field in ("id", "text")]
    rng.shuffle(queries)
    assert service.search_many(name, queries) == [service.search(name, **query) for query in queries]
    assert service.call("POST", f"collections/{name}/query/batch", {"queries": []}) == {"results": []}


def test_bad_queries(service, name, path):
    assert refusal(service.post(f"{path}/query", json={"text": "a"})) == (404, "collection_not_found")
    service.create(name)
    assert refusal(service.post(f"{path}/query", json={"id": "x"})) == (404, "document_not_found")
    assert refusal(service.post(f"{path}/query", json={"id": "x", "text": "a"})) == (422, "invalid_request")
    assert refusal(service.post(f"{path}/query", json={"text": "a", "limit": 1001})) == (422, "invalid_request")
    assert refusal(service.post(f"{path}/query", json={"text": "a", "limt": 1})) == (422, "unknown_field")
    assert refusal(service.post(f"{path}/query/batch", json={"queries": [{"text": "a"}] * 1001})) == (413, "too_large")
    faulty = service.post(f"{path}/query/batch", json={"queries": [{"text": "a"}, {"text": " "}]})
    assert faulty.json()["detail"].startswith("queries[1]: The document is blank")
