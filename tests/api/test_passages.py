import pytest

from neardup.passages import GUARANTEED_WORDS
from tests import corpus, plain, samples
from tests.servers import refusal

LIFTED = corpus.text("lifted", 80)


def sources(service, name, **query):
    return service.call("POST", f"collections/{name}/passages", query)["sources"]


def test_compare_gives_offsets_into_the_texts_as_sent(service):
    a = f"😀 ﬁne ß\u00ad {corpus.text(1, 200)}. {LIFTED}. {corpus.text(2, 200)}"
    b = f"{corpus.text(3, 50)}. {LIFTED.upper()}"
    reply = service.call("POST", "compare", {"a": a, "b": b})
    (passage,) = reply["passages"]
    assert a[passage["a_start"] : passage["a_end"]].rstrip(".") == LIFTED
    assert b[passage["b_start"] : passage["b_end"]] == LIFTED.upper()
    shingles_a = plain.shingles(a)
    shingles_b = plain.shingles(b)
    assert reply["similarity"] == plain.jaccard(shingles_a, shingles_b)
    assert (reply["a_in_b"], reply["b_in_a"]) == (78 / len(shingles_a), 78 / len(shingles_b))


def test_compare_takes_files_and_refuses_blanks(service):
    files = {"a": ("a.pdf", samples.pdf(samples.ARTICLE)), "b": ("b.docx", samples.docx(samples.ARTICLE))}
    assert service.post("/v1/compare", files=files).json()["similarity"] > 0.95
    assert refusal(service.post("/v1/compare", json={"a": "x", "b": " "})) == (422, "no_text")
    assert service.call("POST", "compare", {"a": "👍", "b": "👍"})["similarity"] == 1


@pytest.mark.parametrize("shards", [1, 3])
def test_sources_are_found_whichever_text_is_longer(service, name, path, shards):
    service.create(name, passages=True, shards=shards)
    digest = f"{corpus.text(1, 3000)} {LIFTED} {corpus.text(2, 3000)}"
    service.load(name, [{"id": "digest", "text": digest}, {"id": "article", "text": LIFTED}, *corpus.unrelated(50)])
    (source,) = sources(service, name, id="article")
    assert (source["id"], source["containment"]) == ("digest", 1)
    (passage,) = source["passages"]
    assert digest[passage["b_start"] : passage["b_end"]] == LIFTED
    (source,) = sources(service, name, id="digest")
    assert (source["id"], source["source_containment"]) == ("article", 1)
    assert [each["id"] for each in sources(service, name, text=digest)] == ["digest", "article"]
    assert len(service.post(f"{path}/passages?limit=1", files={"file": ("a.txt", digest)}).json()["sources"]) == 1
    service.delete(f"{path}/documents/digest")
    assert sources(service, name, id="article") == []


def test_a_guaranteed_run_is_found_beside_boilerplate(service, name):
    service.create(name, passages=True)
    footer = corpus.text("footer", 60)
    documents = corpus.unrelated(1200, words=80)
    service.load(name, [each | {"text": f"{each['text']} {footer}"} for each in documents])
    assert sources(service, name, text=footer) == []
    for number in range(0, 1200, 30):
        words = documents[number]["text"].split()
        start = number % 50
        run = " ".join(words[start : start + GUARANTEED_WORDS])
        query = f"{corpus.text(f'before{number}', 300)} {run} {corpus.text(f'after{number}', 300)} {footer}"
        assert [each["id"] for each in sources(service, name, text=query)] == [f"d{number}"]


def test_a_text_that_is_rewritten_often_does_not_become_boilerplate(service, name):
    service.create(name, passages=True)
    service.load(name, corpus.unrelated(1001, words=5))
    service.load(name, [{"id": "a", "text": LIFTED, "metadata": {"edit": edit}} for edit in range(1500)])
    assert [each["id"] for each in sources(service, name, text=LIFTED)] == ["a"]


def test_bad_passage_queries(service, name, path):
    service.create(name)
    assert refusal(service.post(f"{path}/passages", json={"text": "a"})) == (409, "not_enabled")
    service.job(name, kind="rebuild", passages=True)
    assert refusal(service.post(f"{path}/passages", json={"text": " "})) == (422, "no_text")
    assert refusal(service.post(f"{path}/passages", json={})) == (422, "invalid_request")
    assert refusal(service.post(f"{path}/passages", json={"id": "x"})) == (404, "document_not_found")
    assert sources(service, name, text="👍") == []
